"""Pictures of results. Each function returns a matplotlib figure, to show, change or save.

The module needs matplotlib, which the extra ``plot`` installs. Labels and units come from the
attributes ``long_name``, ``standard_name`` and ``units``, and from the coordinates.

In a map, unobserved cells are grey, and the colours span the 0.5 to 99.5 percentiles. A dimension
``channel`` of three is drawn in colour. Maps have no projection, so curvilinear grids are drawn by
index, and beyond 1,200 cells a side they are thinned.
"""

from omadre._files.optional import require as _require

_require("matplotlib", "plots")

from omadre.plot._comparison import comparison  # noqa: E402
from omadre.plot._curves import error_curve  # noqa: E402
from omadre.plot._fields import error_map, scales, width_map  # noqa: E402
from omadre.plot._scores import coverage, region_errors  # noqa: E402

__all__ = [
    "comparison",
    "coverage",
    "error_curve",
    "error_map",
    "region_errors",
    "scales",
    "width_map",
]

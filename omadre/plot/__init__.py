"""Pictures of results. Each function returns a matplotlib figure, labelled from the data."""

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

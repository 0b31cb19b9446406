"""What a file may hold beside its values, and the note on what a result leaves behind."""

from collections.abc import Collection, Sequence
from pathlib import Path

import xarray as xr

from omadre._core.warn import warn
from omadre._files.axes import holds_dates, holds_names, is_pixel_numbers
from omadre._files.choosing import listed
from omadre._labels.links import links

CRS, COORDINATES, TIMES, UNITS = "coordinate reference system", "coordinates", "times", "units"
LABELS = frozenset({CRS, COORDINATES, TIMES, UNITS})
ALPHA, BAND_NAMES, OVERVIEWS, PALETTE = "alpha", "band names", "overviews", "palette"
ZONE = "time zone (times are in UTC)"
PROFILE, RESOLUTION, TAGS = "colour profile", "resolution", "tags"


def note_losses(
    path: Path, dataset: xr.Dataset, extras: Sequence[str], kept: Collection[str]
) -> None:
    held = [*_labels_in(dataset), *extras]
    if lost := [thing for thing in dict.fromkeys(held) if thing not in kept]:
        warn(f"{path} does not keep the input's {listed(lost)}")


def _labels_in(dataset: xr.Dataset) -> list[str]:
    variables = [each.variable for each in dataset.data_vars.values()]
    labels = [c for name, c in dataset.coords.items() if c.ndim and name != "quantile"]
    placed = [c for c in labels if not (holds_dates(c) or holds_names(c) or is_pixel_numbers(c))]
    found = {
        CRS: any("grid_mapping" in links(variable.attrs) for variable in variables),
        COORDINATES: bool(placed),
        TIMES: any(map(holds_dates, labels)),
        UNITS: any(v.attrs.get("units") for v in variables) or "band_units" in dataset.coords,
    }
    return [thing for thing, is_held in found.items() if is_held]

"""Notice models that were scored on different cells, whose errors cannot be compared."""

import xarray as xr

from omadre._core.warn import warn
from omadre._studies.results import DONE
from omadre._studies.trials import MATERIAL_SHARE

_REMEDY = (
    "Their errors cannot be compared. Make every model estimate every cell, or score the cells "
    "that they share with common=True."
)


def finished(result: xr.Dataset) -> xr.DataArray:
    """Which runs were scored. A selection may have dropped their status."""
    return result["status"] == DONE if "status" in result else result["mse"].notnull()


def warn_of_unequal_counts(result: xr.Dataset) -> bool:
    """Name each model that lacks a material share of another's cells, where it lacks the most."""
    if "count" not in result or result["count"].sizes.get("model", 1) < 2:
        return False
    if (result["count"] == result["count"].isel(model=0)).all():
        return False
    done = finished(result)
    counts = result["count"].where(done)
    most = counts.fillna(0).max("model").where(done)
    pooled = [dim for dim in counts.dims if dim not in ("model", "gaps", "lead", "region")]
    own, most, n_runs = counts.sum(pooled), most.sum(pooled), counts.count(pooled)
    # A causal model has no estimate for its first cell.
    lacking = ((most - own) / most.clip(min=1)).where(most - own > n_runs, 0)
    found = []
    for k, name in enumerate(result["model"].values.tolist()):
        if (worst := lacking.isel(model=k)).max() > MATERIAL_SHARE:
            place = {"model": k} | (dict(worst.argmax(...)) if worst.ndim else {})
            where = [
                f"{dim} {worst[dim][place[dim]].item()}"
                for dim in worst.dims
                if worst.sizes[dim] > 1
            ]
            ours, theirs = (float(each[place] / n_runs[place]) for each in (own, most))
            found.append(
                f"{name!r} was scored on {ours:,.0f} cells where another model was on {theirs:,.0f}"
                + (f" ({', '.join(where)})" if where else "")
            )
    if found:
        warn(f"{'; '.join(found)}. {_REMEDY}")
    return bool(found)


def warn_if_nothing_is_scored(result: xr.Dataset) -> None:
    if finished(result).any() and not result["count"].any():
        warn(
            "No cell was scored: none has both a true value and an estimate. Check the data, the "
            "gaps and the regions, and that the models fill gaps, as `denoise` does with fill=True."
        )


class MissedCells:
    """Counts do not tell apart two models that each lack many cells, but not the same ones."""

    def __init__(self) -> None:
        self._first: dict[tuple, tuple[str, int]] = {}
        self._names: set[str] = set()

    def add(self, model: str, run: tuple, checksum: int) -> None:
        other, theirs = self._first.setdefault(run, (model, checksum))
        if other != model and theirs != checksum:
            self._names |= {model, other}

    def warn(self) -> None:
        if self._names:
            names = " and ".join(map(repr, sorted(self._names)))
            warn(f"{names} leave out different cells. {_REMEDY}")

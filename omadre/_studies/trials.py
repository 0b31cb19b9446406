"""One run of any task, through the public functions: the estimates, and then their scores."""

import zlib
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from omadre._api.denoise import denoise
from omadre._api.forecast import forecast
from omadre._api.predict import predict
from omadre._core.arrays import Floats
from omadre._labels.axes import time_coordinate
from omadre._online.model import Model
from omadre._online.paper.models import PaperModel
from omadre._studies.calling import Callee
from omadre._studies.competitors import with_default_truncation
from omadre._studies.draws import Draw
from omadre._studies.plan import OWN_TRUNCATION, Plan, Run

# A model that lacks this share of the cells cannot be compared with one that has them.
MATERIAL_SHARE = 0.05


class Trial:
    """Estimates have a row for each of `rows` along the grid's first axis, or else for all.

    Attributes
    ----------
    missed
        For a model that left many cells without an estimate, a checksum of which they are.
    """

    def __init__(self, plan: Plan, order: str, run: Run, draw: Draw) -> None:
        self._plan, self._order, self._run, self._draw = plan, order, run, draw
        self._leads: list[Any] = [slice(None)]
        if plan.task.name == "forecast" and plan.time:
            # For each lead, the data's rows that are scored, and then the origin of each.
            cells, origins = plan.time.rows.cells, np.array(plan.task.origins)
            self._leads = [
                np.flatnonzero(np.isin(cells - k, origins)) for k in range(plan.task.ahead)
            ]
            self._sources = [origins.searchsorted(cells[r] - k) for k, r in enumerate(self._leads)]
        self.missed: int | None = None

    def scores(self, models: list[str]) -> Floats:
        """(models, leads, regions, columns), on the cells that all the `models` estimate."""
        plan, draw = self._plan, self._draw
        estimates = [self._estimates(name, len(models) > 1) for name in models]
        # The quantiles of a prediction or a forecast are of the observation.
        target = draw.truth if plan.task.name in ("denoise", "fill") else draw.seen
        scores = np.full((len(models), *plan.score_shape), np.nan)
        n_wanted = n_missed = checksum = 0
        for lead, rows in enumerate(self._leads):
            wanted = ~np.isnan(draw.truth[rows])
            missed = wanted & np.any([np.isnan(each[lead][0]) for each in estimates], axis=0)
            n_wanted, n_missed = n_wanted + wanted.sum(), n_missed + missed.sum()
            checksum = zlib.crc32(np.packbits(missed).data, checksum)
            blank = np.where(wanted & ~missed, 0, np.nan)
            unbounded = np.any([np.isnan(each[lead][1:]).any(0) for each in estimates], axis=0)
            for table, each in zip(scores[:, lead], estimates, strict=True):
                mean, *quantiles = each[lead]
                table[:, :2] = np.transpose(
                    self._by_region((mean - draw.truth[rows]) ** 2 + blank, rows)
                )
                excesses = [
                    np.where(unbounded, np.nan, quantile - target[rows] + blank)
                    for quantile in quantiles
                ]
                for k, (_, score) in enumerate(
                    plan.task.levels.cell_scores(excesses) if excesses else ()
                ):
                    table[:, 2 + k] = self._by_region(score, rows)[0]
        self.missed = checksum if n_missed > max(1, MATERIAL_SHARE * n_wanted) else None
        return scores

    def _by_region(self, cells: Floats, rows: Any) -> tuple[Floats, Floats]:
        regions, grid = self._plan.regions, self._plan.fields.grid
        # Only regions that change with time need the rows in their places.
        if cells.shape != grid and (not cells.size or -len(grid) not in regions.summed_axes):
            cells, part = np.full(grid, np.nan), cells
            cells[rows] = part
        return regions.score(cells)

    def _estimates(self, name: str, is_one_of_many: bool) -> list[Floats]:
        """For each lead, the mean stacked on any quantiles."""
        try:
            levels = list(self._plan.task.levels.levels)
            estimates = partial(self._callee(name).estimates, levels=levels)
            if self._plan.task.name != "forecast":
                return [estimates(self._draw.labels(), self._draw.seen, self._draw.offered)]
            forecasts = np.stack([estimates(*given) for given in self._pasts()], axis=1)
        except Exception as error:
            if is_one_of_many:
                error.add_note(f"(in model {name!r})")
            raise
        return [forecasts[:, origins, lead] for lead, origins in enumerate(self._sources)]

    def _pasts(self) -> Any:
        """For each origin, the evenly spaced frames that are seen, and the arguments for them."""
        time, task, offered = self._plan.time, self._plan.task, dict(self._draw.offered)
        assert time is not None
        to_frames = partial(time.rows.to_cells, axis=0)
        field, values = self._draw.labels(), to_frames(self._draw.seen)
        if not time.rows.are_cells:
            name, times = time_coordinate(field, time.dim), time.completed()
            rows = np.zeros(time.rows.size, int)
            rows[time.rows.cells[time.rows.cells >= 0]] = np.flatnonzero(time.rows.cells >= 0)
            field = field.isel({time.dim: rows})
            if times is not None:
                field = field.assign_coords({name: (time.dim, times, field[name].attrs)})
        features = list(map(to_frames, offered.pop("features", [])))
        sigma = to_frames(offered["noise"]) if np.ndim(offered.get("noise", 0)) else None
        for origin in task.origins:
            more: dict[str, Any] = {"ahead": task.ahead, "dim": time.dim}
            if features:
                more["features"] = [each[: origin + task.ahead] for each in features]
            if sigma is not None:
                more["noise"] = sigma[:origin]
            yield field[:origin], values[:origin], offered | more

    def _callee(self, name: str) -> Callee:
        plan, run = self._plan, self._run
        if name in plan.callees:
            return plan.callees[name]
        model: Any = plan.models[name]
        if isinstance(model, PaperModel):
            model = replace(model, truncation=truncation_of(plan, model, run))
        elif isinstance(model, Model):
            model = with_default_truncation(model, partial(plan.default_truncation, run))
        if plan.task.name is None:
            rng = plan.order_rng(run.replication).bit_generator.seed_seq
            return Callee.of(partial(predict, model=model, order=plan.orders[self._order], rng=rng))
        return Callee.of(
            partial(forecast if plan.task.name == "forecast" else denoise, model=model)
        )


def truncation_of(plan: Plan, model: PaperModel, run: Run) -> float:
    if plan.truncations[run.truncation] != OWN_TRUNCATION:
        return plan.truncations[run.truncation]
    return model.truncation or plan.default_truncation(run, model.center)

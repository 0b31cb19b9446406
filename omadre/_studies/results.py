"""The table of scores that a study fills, and its form as a Dataset."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from omadre._labels.units import mse_attributes
from omadre._scores.pinball import SCORES, score_attributes
from omadre._studies.batches import Batch
from omadre._studies.noise import noise_label
from omadre._studies.plan import AXES, UNUSED, Plan, Run
from omadre._studies.runs import Outcome, blank_scores

# In rising order of worth: where two tables disagree, the greater status wins.
PENDING, FAILED, DONE = 0, 1, 2

_ATTRS: dict[str, dict[str, Any]] = {
    "noise": {"long_name": "noise level σ"},
    "truncation": {"long_name": "truncation λ"},
    "lead": {"long_name": "frames ahead"},
    "count": {"long_name": "cells scored"},
    "status": {
        "long_name": "state of the run",
        "flag_values": np.array([PENDING, FAILED, DONE], np.int8),
        "flag_meanings": "pending failed done",
    },
}
_TABLE_AXES = (*AXES, "field")


def own_names(plan: Plan) -> set[Hashable]:
    """Those that the data's dimensions cannot have, and that their coordinates lose."""
    names = {*AXES, *_score_coords(plan), *plan.task.columns, "status", "baseline"}
    return names - {
        axis for axis in ("distribution", "gaps") if plan.labels[axis] == [UNUSED[axis]]
    }


def _score_coords(plan: Plan) -> dict[Hashable, Any]:
    leads = {"lead": ("lead", 1 + np.arange(plan.task.ahead), _ATTRS["lead"])}
    return (
        plan.regions.coords
        | (leads if plan.task.name == "forecast" else {})
        | plan.task.levels.coords
    )


def _variable_sizes(plan: Plan, axes: dict[str, int]) -> dict[str, dict[Hashable, int]]:
    """The dimensions of each variable, in the order of the table's axes."""
    runs = axes | plan.labelling.extra
    leads = {"lead": plan.task.ahead} if plan.task.name == "forecast" else {}
    means = runs | leads | {"region": len(plan.regions.names)}
    levels = {name: means | {SCORES[name][0]: n} for name, n in plan.task.levels.sizes.items()}
    return {"mse": means, "count": means, "status": runs} | levels


@dataclass(frozen=True, eq=False)
class Results:
    """`status` has the shape (*AXES, fields), and `scores` adds (leads, regions, columns)."""

    labels: dict[str, list]
    scores: np.ndarray
    status: np.ndarray

    @classmethod
    def blank(cls, plan: Plan, labels: dict[str, list] | None = None) -> "Results":
        labels = labels or plan.labels
        runs = (*(len(labels[axis]) for axis in AXES), len(plan.fields))
        return cls(labels, blank_scores(*runs, *plan.score_shape), np.full(runs, PENDING, np.int8))

    @classmethod
    def from_dataset(cls, plan: Plan, dataset: xr.Dataset) -> "Results":
        """`dataset` has the fields, task and regions of `plan`, and any labels."""
        axes = [axis for axis in AXES if axis in dataset.dims and axis not in plan.labelling.extra]
        labels = {
            axis: dataset[axis].values.tolist() if axis in axes else [UNUSED[axis]] for axis in AXES
        }
        results = cls.blank(plan, labels | {"noise": list(map(noise_label, labels["noise"]))})
        for name, sizes in _variable_sizes(
            plan, {axis: len(labels[axis]) for axis in axes}
        ).items():
            part = results._part(plan, name)
            part[...] = dataset[name].transpose(*sizes).values.reshape(part.shape)
        return results

    def to_dataset(self, plan: Plan, attrs: dict[str, Any]) -> xr.Dataset:
        labels = {
            k: v
            for k, v in self.labels.items()
            if v != [UNUSED.get(k)] or (k == "noise" and plan.noise)
        }
        coords: dict[Hashable, Any] = {
            k: (k, values, _ATTRS.get(k)) for k, values in labels.items()
        }
        if any(isinstance(label, str) for label in self.labels["noise"]):
            coords["noise"] = [
                x if isinstance(x, str) else repr(x).removesuffix(".0") for x in labels["noise"]
            ]
        of_data, variables = plan.labelling.attrs, {}
        described = (
            _ATTRS
            | {"mse": mse_attributes(of_data)}
            | {k: score_attributes(k, of_data) for k in SCORES}
        )
        for name, sizes in _variable_sizes(plan, {k: len(v) for k, v in labels.items()}).items():
            values = self._part(plan, name).reshape(tuple(sizes.values()))
            dtype = np.int64 if name == "count" else values.dtype
            variables[name] = xr.Variable(list(sizes), values.astype(dtype), described[name])
        taken = own_names(plan)
        coords |= {k: c for k, c in plan.labelling.score_coords.items() if k not in taken}
        return xr.Dataset(variables, coords | _score_coords(plan), attrs)

    def _part(self, plan: Plan, name: str) -> np.ndarray:
        return self.status if name == "status" else self.scores[..., plan.task.columns[name]]

    def widened(self, plan: Plan) -> "Results":
        """A copy with room for the plan's labels too. Numbers are sorted, ahead of any names."""
        union = {k: list(dict.fromkeys(self.labels[k] + new)) for k, new in plan.labels.items()}
        for labels in union.values():
            labels.sort(key=lambda label: np.inf if isinstance(label, str) else label)
        wide = Results.blank(plan, union)
        wide.take_from(self)
        return wide

    def take_from(self, other: "Results", least_status: int = FAILED) -> None:
        """Copy the runs that `other` has taken further, among the labels that both have."""
        mine, theirs = zip(
            *(_shared_positions(self.labels[axis], other.labels[axis]) for axis in AXES),
            strict=True,
        )
        here, there = np.ix_(*mine), np.ix_(*theirs)
        status = other.status[there]
        better = (status > self.status[here]) & (status >= least_status)
        self.status[here] = np.where(better, status, self.status[here])
        for column in np.ndindex(self.scores.shape[-2:]):  # In parts, to spare the memory.
            ours, others = self.scores[..., *column], other.scores[..., *column]
            ours[here] = np.where(better[..., None], others[there], ours[here])

    def spread(self, plan: Plan) -> None:
        """Repeat each score along the axes that its model ignores, new labels included."""
        for name in plan.models:
            model = self.labels["model"].index(name)
            axes = tuple(AXES.index(axis) - 1 for axis in plan.ignored_axes(name))
            # Done runs agree along those axes, and the others hold NaN and 0.
            for table in (self.scores, self.status):
                table[model] = np.fmax.reduce(table[model], axis=axes, keepdims=True)

    def missing(self, plan: Plan) -> list[Batch]:
        """All the runs that are not done, as one batch for each model and order."""
        batches = []
        for model, name in enumerate(plan.models):
            ignored = plan.ignored_axes(name)
            for k, order in enumerate(list(plan.orders)[: 1 if "order" in ignored else None]):
                status = _by_run(self.status)[
                    model, k, ..., : 1 if "truncation" in ignored else None
                ]
                if name == plan.members(name)[0] and len(runs := np.argwhere(status != DONE)):
                    batches.append(Batch(name, order, runs.astype(np.int32, order="C")))
        return batches

    def telling_run(self, plan: Plan, name: str) -> tuple[Batch, np.ndarray] | None:
        """The finished run of greatest error, and its scores. Weak noise can hide a change."""
        members = [self.labels["model"].index(member) for member in plan.members(name)]
        scores = _by_run(self.scores)
        errors = np.nan_to_num(scores[members[0], ..., 0], posinf=0).max(axis=(-2, -1))
        errors[_by_run(self.status)[members[0]] != DONE] = -1
        if errors.max() < 0:
            return None
        order, *run = np.unravel_index(errors.argmax(), errors.shape)
        batch = Batch(name, self.labels["order"][order], np.array([run], np.int32))
        return batch, scores[members, order, *run]

    def record(self, plan: Plan, batch: Batch, outcome: Outcome) -> None:
        *run, truncation = batch.runs.T
        ignored = plan.ignored_axes(batch.model)
        orders = [k for k, x in enumerate(plan.orders) if x == batch.order or "order" in ignored]
        if "truncation" in ignored:
            truncation = np.arange(len(plan.truncations))[:, np.newaxis]
        status = np.full(len(batch.runs), DONE)
        status[list(outcome.failures)] = FAILED
        models = np.array([self.labels["model"].index(name) for name in plan.members(batch.model)])
        for order in orders:
            cells: Any = models[:, None, None], order, *run, truncation
            _by_run(self.scores)[cells] = outcome.scores.swapaxes(0, 1)[:, None]
            # Last, so that Ctrl-C never leaves a run marked done without its scores.
            _by_run(self.status)[cells] = status


def _by_run(table: np.ndarray) -> np.ndarray:
    """A view whose axes are the model, the order, those of a `Run`, and any others."""
    axes = [_TABLE_AXES.index(axis) for axis in ("model", "order", *Run._fields)]
    return table.transpose(*axes, *range(len(axes), table.ndim))


def _shared_positions(mine: list, theirs: list) -> tuple[np.ndarray, np.ndarray]:
    position = {label: k for k, label in enumerate(theirs)}
    pairs = [(k, position[label]) for k, label in enumerate(mine) if label in position]
    both = np.array(pairs, np.intp).reshape(-1, 2)
    return both[:, 0], both[:, 1]

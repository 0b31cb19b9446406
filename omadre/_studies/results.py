"""The table of scores that a study fills, and its form as a Dataset."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from omadre._studies.batches import Batch
from omadre._studies.competitors import ignored_axes
from omadre._studies.labelling import Labelling
from omadre._studies.plan import AXES, OWN_TRUNCATION, Plan
from omadre._studies.runs import Outcome

# In rising order of worth: where two tables disagree, the greater status wins.
PENDING, FAILED, DONE = 0, 1, 2

_ATTRS: dict[str, dict[str, Any]] = {
    "noise": {"long_name": "noise level σ"},
    "truncation": {"long_name": "truncation λ"},
    "count": {"long_name": "cells scored"},
    "status": {
        "long_name": "state of the run",
        "flag_values": np.array([PENDING, FAILED, DONE], np.int8),
        "flag_meanings": "pending failed done",
    },
}


@dataclass(frozen=True, eq=False)
class Results:
    """`status` has the shape (*AXES, fields); `mse` and `count` add an axis of regions."""

    labels: dict[str, list]
    mse: np.ndarray
    count: np.ndarray
    status: np.ndarray

    @classmethod
    def blank(cls, labels: dict[str, list], n_fields: int, n_regions: int) -> "Results":
        runs = (*(len(labels[axis]) for axis in AXES), n_fields)
        scores = (*runs, n_regions)
        status = np.full(runs, PENDING, np.int8)
        return cls(labels, np.full(scores, np.nan), np.zeros(scores, np.int64), status)

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> "Results":
        absent = {"noise": [0.0], "truncation": [OWN_TRUNCATION]}
        dataset = dataset.expand_dims({k: v for k, v in absent.items() if k not in dataset.dims})
        dataset = dataset.transpose(*AXES, ..., "region")
        labels = {axis: dataset[axis].values.tolist() for axis in AXES}
        runs = (*dataset["status"].shape[: len(AXES)], -1)
        scores = (*runs, dataset.sizes["region"])
        mse, count = (dataset[name].values.reshape(scores) for name in ("mse", "count"))
        return cls(labels, mse, count, dataset["status"].values.reshape(runs))

    def to_dataset(self, labelling: Labelling, attrs: dict[str, Any]) -> xr.Dataset:
        absent = {
            "noise": labelling.observed,
            "truncation": self.labels["truncation"] == [OWN_TRUNCATION],
        }
        labels = {axis: self.labels[axis] for axis in AXES if not absent.get(axis)}
        sizes = {axis: len(values) for axis, values in labels.items()} | labelling.extra
        scores = sizes | {"region": self.mse.shape[-1]}

        def variable(values: np.ndarray, sizes: dict, attrs: dict) -> xr.Variable:
            return xr.Variable(list(sizes), values.reshape(tuple(sizes.values())), attrs)

        variables = {
            "mse": variable(self.mse, scores, labelling.mse_attrs),
            "count": variable(self.count, scores, _ATTRS["count"]),
            "status": variable(self.status, sizes, _ATTRS["status"]),
        }
        coords = {axis: (axis, values, _ATTRS.get(axis)) for axis, values in labels.items()}
        return xr.Dataset(variables, coords | labelling.coords, attrs)

    def widened(self, labels: dict[str, list]) -> "Results":
        """A copy with room for `labels` too. Names keep their order and numbers are sorted."""
        union = {axis: list(dict.fromkeys(self.labels[axis] + labels[axis])) for axis in AXES}
        for axis in ("noise", "truncation", "replication"):
            union[axis].sort()
        wide = Results.blank(union, *self.mse.shape[-2:])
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
        for target, source in ((self.mse, other.mse), (self.count, other.count)):
            target[here] = np.where(better[..., np.newaxis], source[there], target[here])

    def spread(self, plan: Plan) -> None:
        """Repeat each score along the axes that its model ignores, new labels included."""
        for name, competitor in plan.models.items():
            model = self.labels["model"].index(name)
            axes = tuple(AXES.index(axis) - 1 for axis in ignored_axes(competitor))
            # Done runs agree along those axes, and the others hold NaN and 0.
            for table in (self.mse, self.count, self.status):
                table[model] = np.fmax.reduce(table[model], axis=axes, keepdims=True)

    def missing(self, plan: Plan) -> list[Batch]:
        """All the runs that are not done, as one batch for each model and order."""
        batches = []
        for status, (name, competitor) in zip(self.status, plan.models.items(), strict=True):
            ignored = ignored_axes(competitor)
            if "truncation" in ignored:
                status = status[:, :, :1]
            for k, order in enumerate(list(plan.orders)[: 1 if "order" in ignored else None]):
                runs = np.argwhere(status[:, k].transpose(2, 3, 0, 1) != DONE)
                if len(runs):
                    batches.append(Batch(name, order, runs.astype(np.int32, order="C")))
        return batches

    def record(self, plan: Plan, batch: Batch, outcome: Outcome) -> None:
        replication, field, level, truncation = batch.runs.T
        ignored = ignored_axes(plan.models[batch.model])
        orders: Iterable = [self.labels["order"].index(batch.order)]
        if "order" in ignored:
            orders = range(len(plan.orders))
        if "truncation" in ignored:
            truncation = np.arange(len(plan.truncations))[:, np.newaxis]
        status = np.full(len(batch.runs), DONE)
        status[list(outcome.failures)] = FAILED
        model = self.labels["model"].index(batch.model)
        for order in orders:
            cells = model, level, order, truncation, replication, field
            self.mse[cells], self.count[cells] = outcome.mse, outcome.count
            # Last, so that Ctrl-C never leaves a run marked done without its scores.
            self.status[cells] = status


def _shared_positions(mine: list, theirs: list) -> tuple[np.ndarray, np.ndarray]:
    position = {label: k for k, label in enumerate(theirs)}
    pairs = [(k, position[label]) for k, label in enumerate(mine) if label in position]
    both = np.array(pairs, np.intp).reshape(-1, 2)
    return both[:, 0], both[:, 1]

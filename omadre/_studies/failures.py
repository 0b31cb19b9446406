"""The report of runs that failed."""

import json
from typing import Any

from omadre._studies.batches import Batch
from omadre._studies.plan import AXES, UNUSED, Plan, Run
from omadre._studies.runs import Outcome

# The `status` variable marks every failure, however many there are.
_MOST_LISTED = 1000
_MOST_SHOWN = 5


class Failures:
    def __init__(self, plan: Plan) -> None:
        self._plan, self._axes = plan, plan.labels
        self._listed: list[dict[str, Any]] = []
        self.count = 0

    def add(self, batch: Batch, outcome: Outcome) -> None:
        self.count += len(outcome.failures)
        for row, cause in list(outcome.failures.items())[: _MOST_LISTED - len(self._listed)]:
            self._listed.append({"run": self._labels(batch, row), "cause": cause})

    def as_json(self) -> str:
        return json.dumps(self._sorted(), ensure_ascii=False)

    def message(self) -> str:
        """The first run to fail for each of a few causes."""
        examples: dict[tuple[str, str], str] = {}
        for failure in self._sorted():
            labels = ", ".join(f"{axis}={label}" for axis, label in failure["run"].items())
            line = f"  {labels}: {failure['cause']}"
            examples.setdefault((failure["run"]["model"], failure["cause"]), line)
        runs = "1 run" if self.count == 1 else f"{self.count:,} runs"
        heading = f"{runs} failed and scored NaN (the result's attribute 'failures' lists them):"
        return "\n".join([heading, *list(examples.values())[:_MOST_SHOWN]])

    def _sorted(self) -> list[dict[str, Any]]:
        """Sorted by label, so that the report does not depend on which worker was first."""
        return sorted(
            self._listed, key=lambda each: [(isinstance(x, str), x) for x in each["run"].values()]
        )

    def _labels(self, batch: Batch, row: int) -> dict[str, Any]:
        plan, run = self._plan, Run(*batch.runs[row].tolist())
        labels = {axis: self._axes[axis][k] for axis, k in run._asdict().items() if axis in AXES}
        labels |= {"model": ", ".join(plan.members(batch.model)), "order": batch.order}
        left_out = {axis for axis, unused in UNUSED.items() if labels[axis] == unused}
        left_out -= {"noise"} if plan.noise else set()
        left_out |= plan.ignored_axes(batch.model) | ({"order"} if plan.task.name else set())
        kept = {axis: labels[axis] for axis in AXES if axis not in left_out}
        return kept | plan.labelling.field_labels(run.field)

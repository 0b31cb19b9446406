"""What the competitors of a run are shown, and what they are scored against."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
import xarray as xr

from omadre._core.arrays import Floats
from omadre._studies.fields import Loaded
from omadre._studies.plan import Plan, Run


@dataclass(frozen=True)
class Draw:
    """`truth` is NaN where nothing is scored. `offered` holds arguments for those who take them."""

    seen: Floats
    truth: Floats
    offered: dict[str, Any]
    labels: Callable[[], xr.DataArray]


class Draws:
    """Of one batch, whose neighbouring runs share their field, its labels and their noise."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._loaded = plan, Loaded()
        self._unit_noise = lru_cache(maxsize=1)(plan.unit_noise)
        self._blank = lru_cache(maxsize=1)(plan.labelling.blank)

    def of(self, run: Run) -> Draw:
        plan, loaded, offered = self._plan, self._loaded, {}
        seen = truth = plan.fields.take(run.field, loaded)
        if plan.noise:
            noise, (replication, field, distribution, *_) = plan.noise_of(run), run
            offered["noise"] = noise.told(field, loaded)
            unit = partial(self._unit_noise, replication, field, distribution)
            seen = noise.added_to(
                truth, offered["noise"], unit, partial(plan.noise_rng, replication, field)
            )
        if plan.gaps:
            hidden = plan.hidden(run.replication, run.field, run.gaps, loaded)
            seen, truth = np.where(hidden, np.nan, seen), np.where(hidden, truth, np.nan)
            offered["fill"] = ~np.isnan(truth)
        if plan.features:
            offered["features"] = [each.take(run.field, loaded) for each in plan.features]
        return Draw(seen, truth, offered, partial(self._blank, run.field))

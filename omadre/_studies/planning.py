"""Make a plan, raising every error that can be known before any work."""

from typing import Any

import numpy as np
import xarray as xr

from omadre._api.inputs import align_subsets
from omadre._core.checks import as_count
from omadre._core.grid import Grid
from omadre._core.memory import require_memory
from omadre._core.observations import Observations
from omadre._online.model import Model
from omadre._online.paper.models import PaperModel
from omadre._online.predict import predict_fields
from omadre._scores.regions import Regions
from omadre._studies import arguments
from omadre._studies.competitors import lacks_truncation, with_default_truncation
from omadre._studies.noise import Distribution
from omadre._studies.plan import OWN_TRUNCATION, Plan


def make_plan(
    fields: np.ndarray,
    regions: Regions,
    grid: xr.DataArray,
    models: Any,
    *,
    noise: Any,
    distribution: Distribution,
    orders: Any,
    truncation: Any,
    replications: Any,
    rng: Any,
) -> Plan:
    levels = arguments.checked_levels
    cells = fields.reshape(len(fields), -1)
    plan = Plan(
        fields=fields,
        ranges=np.stack([np.fmin.reduce(cells, axis=1), np.fmax.reduce(cells, axis=1)], axis=1),
        regions=regions,
        models={
            name: align_subsets(model, grid) if isinstance(model, Model) else model
            for name, model in arguments.checked_models(models, has_noise=noise is not None).items()
        },
        noise=None if noise is None else levels(noise, "noise", allow_zero=True),
        distribution=distribution,
        orders=arguments.checked_orders(orders, cells.shape[1]),
        truncations=(
            [OWN_TRUNCATION]
            if truncation is None
            else levels(truncation, "truncation", allow_zero=False)
        ),
        replications=as_count(replications, "replications", minimum=1),
        seed=arguments.seed_of(rng),
    )
    _check_size(plan)
    _check_truncations(plan, has_grid=truncation is not None)
    _check_by_dry_run(plan)
    if noise is not None:
        plan.unit_noise(0, 0)
    return plan


def _check_size(plan: Plan) -> None:
    n_runs = len(plan.models) * len(plan.noise or [0]) * len(plan.orders) * len(plan.truncations)
    n_runs *= plan.replications * len(plan.fields)
    n_regions = len(plan.regions.names)
    require_memory(
        n_runs * (100 + 16 * n_regions),
        f"A table of {n_runs:,} runs by {n_regions:,} regions",
        "Use fewer replications or regions, or split the study.",
    )


def _check_truncations(plan: Plan, *, has_grid: bool) -> None:
    if has_grid and not any(isinstance(model, PaperModel) for model in plan.models.values()):
        raise ValueError(
            "None of the models has a truncation for the λ grid to set: leave out `truncation`, "
            "or add OMADRE, OLRADRE or Aggregation."
        )
    for name, model in plan.models.items():
        from_grid = has_grid and isinstance(model, PaperModel)
        if plan.noise is None and lacks_truncation(model) and not from_grid:
            raise ValueError(
                f"Model {name!r} needs a truncation λ, since the paper's default needs the true "
                "signal and `noise`. Give it about twice the largest |value − center|, compare "
                "several with truncation=[...], or use Adaptive, which needs none."
            )


def _check_by_dry_run(plan: Plan) -> None:
    """Predicting no fields raises the models' own errors about shapes and memory."""
    for model in plan.models.values():
        for order in plan.orders.values():
            if isinstance(model, Model):
                complete = with_default_truncation(model, lambda center: 1.0)
                nothing = Observations.of(plan.fields[:0])
                predict_fields(nothing, complete, Grid(plan.grid_shape), order=order, threads=1)

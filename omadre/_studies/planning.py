"""Make a plan, raising every error that can be known before any work."""

import math
from typing import Any

import numpy as np

from omadre._api.companions import align_subsets
from omadre._api.panels import Panel
from omadre._core.checks import as_count
from omadre._core.grid import Grid
from omadre._core.memory import require_memory
from omadre._core.observations import Observations
from omadre._core.warn import warn
from omadre._labels.axes import time_among
from omadre._labels.containers import as_dataarray
from omadre._labels.fields import Container, as_one_array
from omadre._labels.time_axis import TimeAxis
from omadre._online.model import Model
from omadre._online.paper.models import PaperModel
from omadre._online.predict import predict_fields
from omadre._scores.regions import resolve_regions
from omadre._studies import arguments
from omadre._studies.competitors import checked_models, lacks_truncation, with_default_truncation
from omadre._studies.distributions import ONLY, checked_distributions
from omadre._studies.gaps import checked_gaps
from omadre._studies.labelling import Labelling, Splitter
from omadre._studies.noise import checked_noise
from omadre._studies.plan import OWN_TRUNCATION, Plan
from omadre._studies.results import own_names
from omadre._studies.tasks import check_task, make_task, task_dims


def make_plan(
    data: Any, models: Any, scheduler: dict[str, Any], *,
    task: Any, dims: Any, regions: Any, weights: Any, features: Any,
    noise: Any, distribution: Any, gaps: Any, ahead: Any, origins: Any,
    orders: Any, truncation: Any, replications: Any, quantiles: Any, common: Any, rng: Any,
) -> Plan:  # fmt: skip
    """From the arguments of `evaluate`. `scheduler` says where dask arrays are to be read."""
    check_task(task, noise=noise, gaps=gaps, ahead=ahead, origins=origins)
    if isinstance(data, Container):
        data, dims = _one_array(data, dims, task)
    if Panel.of(data, dims, "time" if task == "forecast" else None) is not None:
        remedy = "Unstack it, as with .to_xarray(), and name the grid's dimensions with `dims`."
        if task is not None:
            raise ValueError(f"A study cannot run along a MultiIndex. {remedy}")
        warn(f"A study takes the rows of a MultiIndex as one series. {remedy}")
    array = as_dataarray(data)
    labelling = Labelling.of(array, task_dims(task, array, dims))
    if not array.size:
        raise ValueError(f"The data hold no cells: their sizes are {dict(array.sizes)}.")
    field, splitter = labelling.blank_field(), Splitter(array, labelling, scheduler)
    dim: Any = field.dims[0] if task == "forecast" else time_among(field, field.dims)
    time = None if dim is None else TimeAxis.of(field, dim, field.size // field.sizes[dim])
    question = make_task(task, time.rows.size if time else 0, ahead, origins, quantiles, common)
    offered = {"noise": noise, "features": features, "quantiles": quantiles, "fill": gaps}
    offered |= {"ahead": 1, "dim": dim} if task == "forecast" else {}
    models = checked_models(models, task, {k for k, value in offered.items() if value is not None})
    plan = Plan(
        task=question,
        labelling=labelling,
        time=time,
        regions=resolve_regions(
            regions, weights, splitter.blank_field() if task else field, order=field.dims
        ),
        models={
            k: align_subsets(m, field) if isinstance(m, Model) else m for k, m in models.items()
        },
        noise={} if noise is None else checked_noise(noise, splitter),
        distributions=checked_distributions(distribution),
        gaps={} if gaps is None else checked_gaps(gaps, splitter),
        orders=arguments.checked_orders(orders, field.size),
        truncations=(
            [OWN_TRUNCATION]
            if truncation is None
            else arguments.checked_levels(truncation, "truncation", allow_zero=False)
        ),
        replications=as_count(replications, "replications", minimum=1),
        seed=arguments.seed_of(rng),
        features=splitter.features(features),
        fields=splitter.fields(array),  # Last, since this reads all the data.
    )
    _check_size(plan)
    for name in set(labelling.extra) & own_names(plan):
        raise ValueError(
            f"The result needs the name {name!r} for itself: rename that dimension of the data."
        )
    _check_draws(plan)
    _check_truncations(plan, has_grid=truncation is not None)
    _warn_of_likely_mistakes(plan)
    if task is None:
        _check_by_dry_run(plan)
    elif list(plan.orders) != ["forward"]:
        raise ValueError(f"task={task!r} has no order to choose: leave out `orders`.")
    return plan


def _one_array(data: Container, dims: Any, task: str | None) -> tuple[Any, Any]:
    array, grid = as_one_array(data, dims)
    # Given dimensions would let a forecast take the first for time, unasked.
    task_dims(task, array.isel(variable=0), dims)
    return array, grid


def _check_size(plan: Plan) -> None:
    n_runs = plan.replications * len(plan.fields) * len(plan.orders) * len(plan.truncations)
    n_runs *= math.prod(
        len(x) or 1 for x in (plan.models, plan.noise, plan.distributions, plan.gaps)
    )
    require_memory(
        n_runs * (100 + 16 * math.prod(plan.score_shape)),
        f"A table of {n_runs:,} runs by {len(plan.regions.names):,} regions",
        "Use fewer replications or regions, or split the study.",
    )


def _check_draws(plan: Plan) -> None:
    kinds = {noise.value.kind for noise in plan.noise.values()}
    is_default = [(k, each.description) for k, each in plan.distributions.items()] == [
        (ONLY, "gaussian")
    ]
    if not is_default and kinds <= {"poisson"}:
        raise ValueError("A distribution needs noise levels: pass noise=[...] too.")
    if "poisson" in kinds and (least := np.nan_to_num(plan.fields.ranges).min()) < 0:
        raise ValueError(
            f"noise='poisson' takes the data as mean counts, which cannot be {least:g}."
        )
    for k in range(len(plan.distributions) if plan.noise else 0):
        plan.unit_noise(0, 0, k)
    for k, pattern in enumerate(plan.gaps.values()):
        if callable(pattern.value):
            plan.hidden(0, 0, k, {})


def _warn_of_likely_mistakes(plan: Plan) -> None:
    has_draws = plan.noise or any(callable(pattern.value) for pattern in plan.gaps.values())
    if plan.task.name and plan.replications > 1 and not has_draws:
        warn("With no noise and no random gaps, all replications are the same. Leave them out.")
    dims = list(plan.labelling.grid)
    for name, model in plan.models.items() if plan.time and plan.time.dim != dims[0] else ():
        calls = getattr(getattr(model, "__code__", None), "co_names", ())
        if "forecast" in calls and not plan.callees[name].labelled:
            warn(
                f"Model {name!r} is given a bare array, so `forecast` would run along {dims[0]!r} "
                "and not along time. Wrap it in omadre.Labelled."
            )


def _check_truncations(plan: Plan, *, has_grid: bool) -> None:
    if has_grid and not any(isinstance(model, PaperModel) for model in plan.models.values()):
        raise ValueError(
            "None of the models has a truncation for the λ grid to set: leave out `truncation`, "
            "or add OMADRE, OLRADRE or Aggregation."
        )
    for name, model in plan.models.items():
        from_grid = has_grid and isinstance(model, PaperModel)
        if not plan.noise and lacks_truncation(model) and not from_grid:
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
                nothing = Observations.of(np.empty((0, *plan.fields.grid)))
                predict_fields(nothing, complete, Grid(plan.fields.grid), order=order, threads=1)

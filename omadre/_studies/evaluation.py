"""`evaluate`: plan a study, run what is missing, and label the scores."""

import json
import os
import platform
import warnings
from collections.abc import Callable, Mapping
from contextlib import closing
from typing import Any

import numpy as np
import xarray as xr
from tqdm import tqdm

from omadre._studies.batches import Batcher
from omadre._studies.competitors import Competitor
from omadre._studies.dispatch import Workers, dispatch
from omadre._studies.failures import Failures
from omadre._studies.fairness import MissedCells, warn_if_nothing_is_scored, warn_of_unequal_counts
from omadre._studies.plan import Plan
from omadre._studies.planning import make_plan
from omadre._studies.results import Results
from omadre._studies.settings import settings_of
from omadre._studies.store import Store
from omadre._studies.workers import choose_client, choose_workers, scheduler_options
from omadre._version import __version__


def evaluate(
    data: Any,
    models: Mapping[str, Competitor],
    *,
    noise: Any = None,
    orders: Any = ("forward",),
    truncation: Any = None,
    replications: int = 1,
    regions: Any = None,
    weights: Any = None,
    dims: Any = None,
    rng: Any = 0,
    client: Any = None,
    store: str | os.PathLike | None = None,
    distribution: Any = "gaussian",
    threads: int | None = None,
    progress: bool | None = None,
    task: str | None = None,
    gaps: Any = None,
    ahead: int | None = None,
    origins: Any = None,
    features: Any = None,
    quantiles: Any = None,
    common: bool = False,
) -> xr.Dataset:
    """Score models on the same data: in predicting, denoising, filling gaps or forecasting.

    Each run is made from its labels and the seed alone, so the numbers do not depend on the
    workers. A run that fails scores NaN and is reported in a RuntimeWarning; the others go on.

    Parameters
    ----------
    data : array_like, Series, DataFrame, DataArray or Dataset
        With `noise`, the true signal. Without it, the observations, which are scored against. The
        fields of a dask array are loaded where they are scored. Columns or variables are fields,
        along the dimension ``variable``.
    models : dict
        Names to models, or to callables from one NumPy field to its estimate (or `Labelled` ones).
        A paper model with no λ gets the paper's 2·max(‖θ − center‖∞, σ√(2 ln N)), which needs
        `noise`.
    noise : float, str, list or dict, optional
        Levels σ, "poisson" or "multiplicative(SHARE)". A dict names them, and may hold arrays of
        σ. A replication's draws are the same for every model, and are scaled to each level.
    orders : list or dict, default ("forward",)
        The orders in which online models see the cells: "forward", "backward", "both" or "random",
        which is drawn anew for each replication. A dict names them, and may hold permutations of
        the grid's flat indices.
    truncation : list of float, optional
        A λ grid, which overrides the λ of every paper model. Other models ignore it.
    replications : int, default 1
        How many times the noise, the gaps and the random order are drawn.
    regions : array_like, DataArray or dict, optional
        Where on the grid to score: a boolean mask, a dict or stack of masks, or a map of labels.
        The default is the one region ``"all"``.
    weights : array_like or DataArray, optional
        The areas of the grid's cells, on any scale. A weight of 0 or NaN leaves its cell out.
    dims : str, int or a sequence of them, optional
        The grid's dimensions, by default all. The others index fields, each with its own noise.
    rng : int or numpy.random.Generator, default 0
        A seed, or anything else that `numpy.random.default_rng` takes.
    client : distributed.Client, optional
        By default the current client or, with none, threads on the local cores.
    store : str or path-like, optional
        A netCDF file that keeps the scores as they finish. Runs that it holds are not repeated,
        failed ones are tried again, and a store from another study is refused.
    distribution : str, callable, list or dict, default "gaussian"
        The noise's shape: "gaussian", "laplace", "uniform", "student-t(DF)", "correlated(WIDTH)",
        or a function of ``(rng, shape)`` whose result is multiplied by σ. A list of names, or a
        dict, adds the dimension ``distribution``.
    threads : int, optional
        Run on this many local threads, even where there is a current client.
    progress : bool, optional
        Whether to show a progress bar. By default, only on a terminal.
    task : {None, "denoise", "fill", "forecast"}
        What the models are run by: `predict`, `denoise`, `denoise` with the `gaps` hidden, or
        `forecast`.
    gaps : dict, optional
        For "fill": names to a boolean mask, a share of scattered cells, or a function of
        ``(rng, shape)`` that returns a mask. Those cells are hidden, filled, and alone scored.
    ahead : int, optional
        For "forecast": how many frames, by default 1.
    origins : list of int, optional
        For "forecast": the numbers of frames seen, over which the errors are pooled. By default
        eight, spread over the second half of the record.
    features : array_like, or a list, dict, Dataset or DataFrame of them, optional
        Covariates on the grid. In a forecast they count as known for the frames ahead.
    quantiles : sequence of float, optional
        Levels to ask each model for as well. They are scored by coverage, width and pinball loss.
    common : bool, default False
        Score only the cells for which every model has an estimate.

    Returns
    -------
    Dataset
        ``mse`` and ``count`` (of cells scored) over model, noise, distribution, gaps, order,
        truncation, replication, the data's other dimensions, lead and region, where the study has
        them; any scores of quantiles; and each run's ``status``: 2 done, 1 failed, and in a store 0
        pending. The attributes are ``seed`` (as text), ``settings`` and ``failures`` (as JSON), any
        ``origins``, and the versions of omadre, NumPy and Python.

    See Also
    --------
    summarize : Means, standard errors and paired differences of the result.

    Notes
    -----
    With the signal θ and draws e from the `distribution`, a level σ of `noise` gives the data θ +
    σe, and "multiplicative(0.1)" gives θ(1 + 0.1e); the share is 0.2 if none is named. "poisson"
    gives counts with the mean θ. The named distributions have a standard deviation of 1, but for
    Student's t at 2 degrees of freedom or fewer, which has a scale of 1. "correlated(2)" is
    Gaussian noise, blurred to a width of 2 cells.

    A callable gets its own float64 array, with the axes in the order of `dims` (time first, in a
    forecast) and NaN in the gaps. It may be called from several threads at once. It is also given
    each of these that it has a parameter for, unless `functools.partial` has fixed it:

    - ``noise``: σ, its array or its kind. `denoise` itself is left to find the noise.
    - ``features``: the covariates along one more last axis, or a list of them for a labelled field.
    - ``fill``: in the task "fill", a mask of the cells to fill.
    - ``ahead`` and ``dim``: in the task "forecast", the number of frames and the name of time. It
      returns that many frames, with or without the past before them.
    - ``quantiles``: the levels, in a second call that returns them along a new first axis.

    ``fill`` and ``dim`` are not given to a parameter that has a default other than None.

    Examples
    --------
    >>> import numpy as np, omadre
    >>> step = np.repeat([0.0, 1.0], 128)
    >>> models = {"mean": omadre.OMADRE(), "linear": omadre.OLRADRE()}
    >>> result = omadre.evaluate(step, models, noise=[0.5, 1.0], replications=10)
    >>> dict(result.mse.sizes)
    {'model': 2, 'noise': 2, 'order': 1, 'replication': 10, 'region': 1}
    """
    client = choose_client(client, threads)
    start_workers = choose_workers(client, threads)
    plan = make_plan(
        data, models, scheduler_options(client, threads),
        task=task, dims=dims, regions=regions, weights=weights, features=features,
        noise=noise, distribution=distribution, gaps=gaps, ahead=ahead, origins=origins,
        orders=orders, truncation=truncation, replications=replications, quantiles=quantiles,
        common=common, rng=rng,
    )  # fmt: skip
    settings = settings_of(plan)
    attrs: dict[str, Any] = {
        "seed": str(plan.seed),
        "settings": json.dumps(settings),
        "omadre_version": __version__,
        "numpy_version": np.__version__,
        "python_version": platform.python_version(),
    } | ({"origins": np.array(plan.task.origins)} if plan.task.origins else {})
    failures, missed = Failures(plan), MissedCells()
    kept = None if store is None else Store(store, plan, settings)
    results = _fill(plan, failures, missed, start_workers, kept, attrs, progress)
    if failures.count:
        warnings.warn(failures.message(), RuntimeWarning, stacklevel=2)
    result = results.to_dataset(plan, attrs | {"failures": failures.as_json()})
    if task:
        warn_if_nothing_is_scored(result)
    if not warn_of_unequal_counts(result):
        missed.warn()
    return result


def _fill(
    plan: Plan,
    failures: Failures,
    missed: MissedCells,
    start_workers: Callable[[Plan], Workers],
    store: Store | None,
    attrs: dict[str, Any],
    progress: bool | None,
) -> Results:
    """Run what the store lacks, and save what has finished however the loop ends."""

    def save() -> None:
        if store:
            store.save(results, attrs | {"failures": failures.as_json()})

    n_runs = sum(len(batch.runs) for batch in Results.blank(plan).missing(plan))
    results = store.restore(start_workers) if store else Results.blank(plan)
    batcher = Batcher(plan, results.missing(plan))
    if not batcher.n_left:
        return results
    save()  # A store that cannot be written should fail now, not after the first runs.
    hidden = None if progress is None else not progress
    bar = tqdm(
        total=n_runs, initial=n_runs - batcher.n_left, unit="run", leave=False, disable=hidden
    )
    unsaved = False
    try:
        with bar, closing(start_workers(plan)) as workers:
            for arrivals in dispatch(plan, batcher, workers):
                for batch, outcome in arrivals:
                    unsaved = True
                    results.record(plan, batch, outcome)
                    failures.add(batch, outcome)
                    for row, checksum in outcome.missed.items():
                        missed.add(batch.model, tuple(batch.runs[row, :-1].tolist()), checksum)
                    bar.update(len(batch.runs))
                if unsaved and store and store.is_due:
                    save()
                    unsaved = False
    finally:
        if unsaved:
            save()
    return results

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
from omadre._studies.labelling import split_fields
from omadre._studies.noise import Distribution, resolve_distribution
from omadre._studies.plan import Plan
from omadre._studies.planning import make_plan
from omadre._studies.results import Results
from omadre._studies.settings import settings_of
from omadre._studies.store import Store
from omadre._studies.workers import choose_workers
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
    distribution: str | Distribution = "gaussian",
    threads: int | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Score models on the same data, for every noise level, order, λ and replication.

    Each run is made from its labels and the seed alone, so the numbers do not depend on the
    workers. A run that fails scores NaN and is reported in a RuntimeWarning; the others go on.

    Parameters
    ----------
    data : array_like, pandas.Series or xarray.DataArray
        With `noise`, the true signal. Without it, the observations, and the score is the error of
        predicting them. It must fit in each worker's memory.
    models : dict
        Names to models, each run as by `predict`, or to callables from one noisy NumPy field to
        its estimate. A callable with a parameter named ``noise`` is given σ. A paper model with no
        λ gets the paper's 2·max(‖θ − center‖∞, σ√(2 ln N)), which needs `noise`.
    noise : float or list of float, optional
        The noise levels σ. A replication's draws are the same for every model, order and λ, and
        are scaled to each level.
    orders : list or dict
        Orders as in `predict`, or names to orders. Each replication has its own random order.
    truncation : list of float, optional
        A λ grid, which overrides the λ of every paper model. Other models ignore it.
    replications : int
        How many times the noise and the random order are drawn.
    regions, weights : optional
        As in `local_mse`, on the grid's dimensions.
    dims : optional
        The grid's dimensions, by default all. The others index fields, each with its own noise.
    rng : optional
        A seed, or anything else that `numpy.random.default_rng` takes.
    client : distributed.Client, optional
        By default the current client or, with none, threads on the local cores.
    store : path, optional
        A netCDF file that keeps the scores as they finish. Runs that it holds are not repeated,
        failed ones are tried again, and a store from another study is refused.
    distribution : {"gaussian", "laplace", "student-t(DF)"} or callable
        The noise's shape. σ is its standard deviation, or its scale where DF ≤ 2. A callable
        takes ``(rng, shape)`` and returns noise that is then multiplied by σ.
    threads : int, optional
        Run on this many local threads, even where there is a current client.
    progress : bool, optional
        Whether to show a progress bar. By default, only on a terminal.

    Returns
    -------
    xarray.Dataset
        ``mse`` and ``count`` (of cells scored) over model, noise (if given), order, truncation (if
        given), replication, the data's other dimensions and region; and each run's ``status``.
        The attributes hold the seed, versions, settings and failures.

    See Also
    --------
    summarize : Means, standard errors and paired differences of the result.

    Examples
    --------
    >>> import numpy as np, omadre
    >>> step = np.repeat([0.0, 1.0], 128)
    >>> models = {"mean": omadre.OMADRE(), "linear": omadre.OLRADRE()}
    >>> result = omadre.evaluate(step, models, noise=[0.5, 1.0], replications=10)
    >>> dict(result.mse.sizes)
    {'model': 2, 'noise': 2, 'order': 1, 'replication': 10, 'region': 1}
    """
    start_workers = choose_workers(client, threads)
    distribution_name, sampler = resolve_distribution(distribution)
    if noise is None and distribution_name != "gaussian":
        raise ValueError("A distribution needs noise levels: pass noise=[...] too.")
    fields, scored, labelling = split_fields(data, dims, regions, weights, observed=noise is None)
    plan = make_plan(
        fields,
        scored,
        labelling.grid,
        models,
        noise=noise,
        distribution=sampler,
        orders=orders,
        truncation=truncation,
        replications=replications,
        rng=rng,
    )
    settings = settings_of(plan, labelling, distribution_name)
    attrs = {
        "seed": str(plan.seed),
        "settings": json.dumps(settings),
        "omadre_version": __version__,
        "numpy_version": np.__version__,
        "python_version": platform.python_version(),
    }
    results = Results.blank(plan.labels, len(fields), len(scored.names))
    failures = Failures(plan, labelling)
    kept = None if store is None else Store(store, plan, labelling, settings)
    _fill(plan, results, failures, start_workers, kept, attrs, progress)
    if failures.count:
        warnings.warn(failures.message(), RuntimeWarning, stacklevel=2)
    return results.to_dataset(labelling, attrs | {"failures": failures.as_json()})


def _fill(
    plan: Plan,
    results: Results,
    failures: Failures,
    start_workers: Callable[[Plan], Workers],
    store: Store | None,
    attrs: dict[str, str],
    progress: bool | None,
) -> None:
    """Run what the store lacks, and save what has finished however the loop ends."""

    def save() -> None:
        if store:
            store.save(results, attrs | {"failures": failures.as_json()})

    n_runs = sum(len(batch.runs) for batch in results.missing(plan))
    if store:
        store.restore(results)
    batcher = Batcher(plan, results.missing(plan))
    if not batcher.n_left:
        return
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
                    bar.update(len(batch.runs))
                if unsaved and store and store.is_due:
                    save()
                    unsaved = False
    finally:
        if unsaved:
            save()

"""Coverage, width and pinball loss by region."""

from collections import defaultdict
from typing import Any

import numpy as np
import xarray as xr

from omadre._core.checks import require_free
from omadre._core.duck_arrays import namespace
from omadre._core.levels import as_levels
from omadre._labels.fields import scores_each_field
from omadre._labels.quantiles import by_level
from omadre._scores.errors import differences
from omadre._scores.local import averager
from omadre._scores.pinball import SCORES, Levels, score_attributes


@scores_each_field
def quantile_scores(
    quantiles: Any,
    reference: Any,
    regions: Any = None,
    *,
    weights: Any = None,
    dims: Any = None,
    levels: Any = None,
) -> xr.Dataset:
    """Coverage, width and pinball loss of quantiles, within each region.

    Good intervals have a coverage near their label, and are narrow. Rank methods by the interval
    score or the pinball loss, since the true quantiles minimise both.

    Parameters
    ----------
    quantiles : array_like, DataFrame, DataArray or Dataset
        What a call with ``quantiles=`` returned: an xarray object with the dimension ``quantile``,
        a DataFrame with a column for each level, or an array with the levels along its first axis.
    reference : array_like, Series, DataFrame, DataArray or Dataset
        The values to be covered: the data for `predict` and `forecast`, and the true signal for
        `denoise`. Labelled inputs are matched by label, and several fields by name. A cell is left
        out unless the reference and all its quantiles are known.
    regions : array_like, DataArray or dict, optional
        A boolean mask; a dict of masks; a stack of masks along a ``region`` dimension (the first
        axis of a NumPy array); or a map of labels, named by its CF ``flag_values`` and
        ``flag_meanings`` if it has them. Masks in a dict or stack may overlap, and may hold each
        cell's share from 0 to 1. The default is the one region ``"all"``.
    weights : array_like or DataArray, optional
        Cell areas, on any scale. A weight of 0 or NaN leaves its cell out.
    dims : str, int or a sequence of them, optional
        The dimensions to average over, by name or axis number; by default all. The others stay in
        the result.
    levels : sequence of float, optional
        The levels of quantiles that do not carry them as labels.

    Returns
    -------
    Dataset
        Along the remaining dimensions and ``region``, and lazy if an input is dask-backed:

        - ``coverage``, ``width`` and ``interval_score`` for each ``interval``, which is labelled
          with its nominal coverage. Levels p and 1 - p bound an interval, ends included. If no two
          levels are such a pair, the outermost do.
        - ``pinball``, the loss, and ``below``, the share of the reference at or below it, for each
          ``quantile``.
        - ``count``, of the cells scored.

    See Also
    --------
    omadre.plot.coverage : Draw the result.

    Notes
    -----
    Let y be the reference, q the quantile at level p, and l and u the ends of an interval, at the
    levels a and b. Each score is the mean of:

    - ``coverage``: l ≤ y ≤ u, and ``below``: y ≤ q.
    - ``width``: u − l.
    - ``interval_score``: u − l + max(l − y, 0) / a + max(y − u, 0) / (1 − b).
    - ``pinball``: max(p (y − q), (1 − p) (q − y)).

    Where values pile up, as at no rain, even the true quantiles cover more than their label.

    Examples
    --------
    >>> import omadre
    >>> low, high = [0, 0, 0, 0], [2, 2, 2, 4]
    >>> scores = omadre.quantile_scores([low, high], [1, 1, 3, 3], levels=[0.05, 0.95])
    >>> scores.coverage.sel(interval=0.9).item(), scores.width.item()
    (0.75, 2.5)
    """
    fields, given = _with_levels(quantiles, levels)
    excesses = [differences(field, reference, dims) for field in fields]
    require_free(excesses[0].dims, "quantile", "interval")
    average, means = averager(excesses[0], regions, weights, dims), defaultdict(list)
    for name, score in given.cell_scores([excess.variable for excess in excesses]):
        scores = average(score)
        means[name].append(scores["mse"].data)
    variables = {}
    for name, parts in means.items():
        along, attrs = (
            (SCORES[name][0], *scores["mse"].dims),
            score_attributes(name, excesses[0].attrs),
        )
        variables[name] = xr.Variable(along, namespace(*parts).stack(parts), attrs)
    others = scores.coords.to_dataset().drop_vars([*SCORES, *given.coords], errors="ignore")
    return others.assign(variables | {"count": scores["count"].variable}).assign_coords(
        given.coords
    )


def _with_levels(quantiles: Any, levels: Any) -> tuple[list[Any], Levels]:
    fields, labels = by_level(quantiles)
    if labels is None and levels is None:
        raise ValueError(
            "These quantiles do not say their levels. Pass them, as levels=[0.05, 0.95]."
        )
    held = as_levels(labels)
    given = as_levels(levels) or held
    if len(given) != len(fields) or (held and not np.allclose(given, held)):
        found = f"the levels {list(held)}" if held else f"{len(fields)} levels"
        raise ValueError(f"The quantiles have {found}, which levels={list(given)} must match.")
    return fields, Levels(given)

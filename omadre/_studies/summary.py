"""Means, standard errors and paired differences over a study's replications."""

import numpy as np
import xarray as xr

from omadre._scores.pinball import SCORES
from omadre._studies.fairness import finished, warn_of_unequal_counts


def summarize(result: xr.Dataset, baseline: str | None = None) -> xr.Dataset:
    """Average a study over its replications, and compare each model with a baseline.

    Every model sees the same noise and order in a replication, so a paired difference is usually
    far more precise than the two means suggest.

    Parameters
    ----------
    result : Dataset
        What `evaluate` returned, an opened store, or a selection of either.
    baseline : str, optional
        The model that the others are compared with. By default, the first.

    Returns
    -------
    Dataset
        With the dimensions of ``result.mse`` but ``replication``:

        - ``mse``, ``standard_error``: the mean over replications and its standard error, which is
          NaN for a single replication.
        - ``difference``, ``difference_standard_error``: the same for the model's MSE minus the
          baseline's, over the replications that both finished. Negative is better.
        - ``replications``: how many the mean holds. Failed and pending runs are left out.
        - ``count`` and any scores of quantiles: their means. Models that were scored on materially
          different numbers of cells are named in a warning.

    Examples
    --------
    >>> import numpy as np, omadre
    >>> models = {"raw": lambda noisy: noisy, "paper": omadre.OMADRE()}
    >>> result = omadre.evaluate(np.zeros(256), models, noise=[1.0], replications=20)
    >>> paper = omadre.summarize(result, baseline="raw").sel(model="paper")
    >>> (paper.difference < -3 * paper.difference_standard_error).item()
    True
    """
    if not isinstance(result, xr.Dataset) or "mse" not in result:
        raise TypeError(
            "summarize takes the Dataset that evaluate returns; open a store with "
            "xarray.open_dataset first."
        )
    mse = result["mse"]
    if "replication" not in mse.dims or "model" not in mse.coords:
        raise ValueError("summarize needs the result's `replication` dimension and `model` labels.")
    names = np.atleast_1d(mse["model"].values).tolist()
    baseline = names[0] if baseline is None else baseline
    if baseline not in names:
        raise ValueError(f"The baseline {baseline!r} is not one of the models {names}.")
    reference = mse.sel(model=baseline, drop=True) if "model" in mse.dims else mse

    mean, error, count = mean_and_error(mse)
    difference, difference_error, _ = mean_and_error(mse - reference)
    units = {"units": mse.attrs["units"]} if "units" in mse.attrs else {}
    summary = {
        "mse": (mean, mse.attrs),
        "standard_error": (error, {"long_name": "standard error of the MSE"} | units),
        "difference": (difference, {"long_name": f"MSE minus that of {baseline}"} | units),
        "difference_standard_error": (
            difference_error,
            {"long_name": "standard error of the paired difference"} | units,
        ),
        "replications": (count, {"long_name": "replications averaged"}),
    }
    done = finished(result)
    for name in filter(result.__contains__, ("count", *SCORES)):
        summary[name] = mean_and_error(result[name].where(done))[0], result[name].attrs
    warn_of_unequal_counts(result)
    variables = {name: (array.dims, array.data, attrs) for name, (array, attrs) in summary.items()}
    attrs = {k: value for k, value in result.attrs.items() if k != "omadre_study_format"}
    return xr.Dataset(
        variables, result.drop_dims("replication").coords, attrs | {"baseline": baseline}
    )


def mean_and_error(values: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    """The mean over the replications that are not NaN, its standard error, and their number."""
    count = values.count("replication")
    mean = values.sum("replication") / count.where(count > 0)
    squares = ((values - mean) ** 2).sum("replication")
    return mean, (squares / (count * (count - 1)).where(count > 1)) ** 0.5, count

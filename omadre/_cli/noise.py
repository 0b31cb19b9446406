"""The noise that `--noise` gives, and the line that says what noise was found."""

import warnings
from typing import Any

import xarray as xr

import omadre
from omadre._api.methods import denoising_method
from omadre._cli.chunking import middle_of
from omadre._cli.job import Job
from omadre._cli.report import say
from omadre._denoise.noise.given import KINDS

_SAMPLED_CELLS = 2**15


def given(job: Job) -> Any:
    text = job.args.noise
    if text is None or text.lower() in KINDS:
        return text and text.lower()
    try:
        return float(text)
    except ValueError:
        pass
    try:
        return job.companion(text)
    except (ValueError, FileNotFoundError) as error:
        kinds = " or ".join(KINDS)
        raise ValueError(f"--noise is neither a number nor {kinds}, and {error}") from error


def report(job: Job, result: xr.DataArray, model: Any, grid: list[str]) -> None:
    """Chunks keep no account of the noise, so there a sample from the middle stands in."""
    where = ""
    is_found = job.args.noise is None and denoising_method(model).has_tiles
    if job.data.chunks and is_found and not job.args.feature:
        sample = middle_of(job.data, grid, _SAMPLED_CELLS)
        with warnings.catch_warnings(action="ignore"):
            result, where = omadre.denoise(sample.compute(), model, dims=grid), " in a sample"
    if "noise_kind" in result.attrs:
        kind, sigma = result.attrs["noise_kind"], result.attrs["noise_sigma"]
        size = (
            f", standard deviation {sigma:.3g} {job.data.attrs.get('units', '')}" if sigma else ""
        )
        where = f" of {job.data.name}{where}" if len(job.output.sources) > 1 else where
        say(f"noise{where}: {kind}{size}")

"""The paper's figures: OMADRE on its three series and its three images."""

from pathlib import Path
from typing import Any

import numpy as np

from omadre import OMADRE, predict, signals
from omadre._core.atomic import replacing
from omadre._files.optional import require

require("matplotlib", "Figures")
from matplotlib.figure import Figure  # noqa: E402

_SERIES = (signals.piecewise_constant, signals.piecewise_linear, signals.piecewise_quadratic)
_IMAGES = (signals.box, signals.circle, signals.bump)


def run(quick: bool, folder: Path = Path("output")) -> dict[str, Any]:
    """Draw both figures into `folder`, replacing those of an earlier run."""
    folder.mkdir(parents=True, exist_ok=True)
    drawn = {
        folder / "paper_1d.png": _series_figure(2**10 if quick else 2**16),
        folder / "paper_2d.png": _image_figure(32 if quick else 256),
    }
    for path, figure in drawn.items():
        with replacing(path) as temporary:
            figure.savefig(temporary, format="png")
    return {"format": 1, "files": [str(path) for path in drawn]}


def render(report: dict[str, Any]) -> str:
    """The names of the files."""
    return "\n".join(f"Wrote {path}" for path in report["files"])


def _observe_and_predict(
    truth: np.ndarray, noise: float, order: str
) -> tuple[np.ndarray, np.ndarray, str]:
    noisy = truth + noise * np.random.default_rng(0).standard_normal(truth.shape)
    truncation = 2 * max(np.abs(truth).max(), noise * np.sqrt(2 * np.log(truth.size)))
    prediction = predict(noisy, OMADRE(truncation), order=order)
    return noisy, prediction, f"MSE {np.mean((prediction - truth) ** 2):.4f}"


def _series_figure(n: int) -> Figure:
    figure = Figure(figsize=(12, 4), layout="constrained")
    figure.suptitle(f"n = {n:,}, σ = 1, mean of the forward and backward predictions")
    x = np.arange(1, n + 1) / n
    for axes, signal in zip(figure.subplots(1, len(_SERIES)), _SERIES, strict=True):
        truth = signal(n)
        noisy, prediction, error = _observe_and_predict(truth, 1.0, "both")
        axes.plot(x, noisy, ".", color="0.75", markersize=1, label="data")
        axes.plot(x, truth, color="navy", linewidth=1, zorder=3, label="signal")
        axes.plot(x, prediction, color="tab:green", linewidth=0.6, label="OMADRE")
        axes.set(title=f"{signal.__name__.replace('_', ' ')}: {error}", xlabel="x", xlim=(0, 1))
    figure.axes[0].legend(loc="lower center", ncols=3, markerscale=6)
    return figure


def _image_figure(n: int) -> Figure:
    figure = Figure(figsize=(9.5, 9), layout="constrained")
    figure.suptitle(f"{n} × {n}, σ = 0.25, cells revealed in random order")
    for row, signal in zip(figure.subplots(len(_IMAGES), 3), _IMAGES, strict=True):
        truth = signal(n)
        noisy, prediction, error = _observe_and_predict(truth, 0.25, "random")
        panels = {signal.__name__: truth, "data": noisy, f"OMADRE: {error}": prediction}
        for axes, (title, values) in zip(row, panels.items(), strict=True):
            image = axes.imshow(values, vmin=-0.25, vmax=1.25)
            axes.set(title=title, xticks=[], yticks=[])
    figure.colorbar(image, ax=figure.axes, shrink=0.5, extend="both")
    return figure

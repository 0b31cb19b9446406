"""Saving the figure that `--plot` asks for."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from omadre._core.atomic import replacing
from omadre._files import check_replaceable
from omadre._files.optional import require

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def check_plot(path: str | os.PathLike[str] | None, overwrite: bool) -> None:
    """Raise before the work whatever would stop the figure from being saved after it."""
    if path is None:
        return
    if Path(path).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"cannot draw into {path}; end its name in .png, .pdf or .svg")
    check_replaceable(Path(path), overwrite)
    require("matplotlib", "plots").use("agg")  # never a window


def save_plot(figure: "Figure", path: str | os.PathLike[str]) -> None:
    import matplotlib.pyplot as plt

    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=130)
    plt.close(figure)

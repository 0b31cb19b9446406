"""Draw the pictures of the method pages: python docs/site/diagrams.py FOLDER"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

import omadre


def rectangles() -> Figure:
    """The sixteen dyadic rectangles that hold one cell of an 8 × 8 grid."""
    cell, sides = np.array([5, 2]), (1, 2, 4, 8)
    figure, axes = plt.subplots(2, 8, figsize=(9, 2.7), layout="constrained")
    shapes = [(width, height) for height in sides for width in sides]
    for ax, shape in zip(axes.flat, shapes, strict=True):
        ax.add_patch(Rectangle(cell // shape * shape, *shape, color="lightskyblue"))
        ax.add_patch(Rectangle(cell, 1, 1, color="black"))
        ax.set(aspect=1, xticks=range(9), yticks=range(9), xticklabels=[], yticklabels=[])
        ax.set_title("{} × {}".format(*shape), fontsize=10)
        ax.tick_params(length=0)
        ax.grid(linewidth=0.4)
    return figure


def weights() -> Figure:
    """The length of interval that `Adaptive`'s weights favour, along a series with steps."""
    truth = np.repeat([0.0, 2.0, -2.0, 1.0, -1.5], [700, 450, 130, 170, 598])
    noisy = truth + np.random.default_rng(0).normal(0, 0.3, truth.shape)
    figure, (top, bottom) = plt.subplots(2, figsize=(9, 4), sharex=True, layout="constrained")
    top.plot(noisy, ".", color="0.7", markersize=2, label="data")
    top.plot(omadre.predict(noisy), label="prediction")
    top.legend(loc="upper left", ncols=2, markerscale=4)
    bottom.plot(omadre.scale_map(noisy, order="forward")[0])
    bottom.set(xlabel="cell", ylabel="favoured length, cells", yscale="log")
    return figure


def scales() -> Figure:
    """The sides that the denoiser's partitions choose around a circle."""
    truth = omadre.signals.circle(96)
    noisy = truth + np.random.default_rng(0).normal(0, 0.25, truth.shape)
    heights, widths = omadre.scale_map(noisy)
    panels = {"Data": noisy, "Estimate": omadre.denoise(noisy), "Height": heights, "Width": widths}
    figure, axes = plt.subplots(1, 4, figsize=(9, 2.3), layout="constrained")
    grey = {"cmap": "gray", "vmin": -0.5, "vmax": 1.5}
    sides = {"norm": "log", "vmin": 1, "vmax": 64}
    for ax, title, colours in zip(axes, panels, [grey, grey, sides, sides], strict=True):
        image = ax.imshow(panels[title], **colours)
        ax.set(title=title, xticks=[], yticks=[])
    figure.colorbar(image, label="cells")
    return figure


if __name__ == "__main__":
    for draw in rectangles, weights, scales:
        draw().savefig(Path(sys.argv[1], f"{draw.__name__}.png"))

"""Draw the README's picture: python docs/make_picture.py

The sea temperatures are the Met Office's OSTIA, from iris-sample-data. The clouds are simulated.
"""

from pathlib import Path

import iris_sample_data
import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from scipy import ndimage

import omadre

record = xr.load_dataset(Path(iris_sample_data.path, "ostia_monthly.nc"))
truth = record["surface_temperature"].sel(longitude=slice(190, 285)) - 273.15
cover = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal(truth.shape), (0, 3, 4))
cloudy = truth.where(cover > 0)
low, filled, high = omadre.denoise(
    cloudy, fill=truth.notnull(), noise=0, quantiles=[0.05, 0.5, 0.95]
)

month = {"time": 19}
warmth = {"cmap": "RdYlBu_r", "vmin": 19, "vmax": 28}
panels = {
    "One of 54 months, with half of the sea hidden": (cloudy, warmth),
    "Filled by omadre.denoise": (filled, warmth),
    "The truth": (truth, warmth),
    "The width of the 90% interval": (high - low, {"cmap": "Purples", "vmin": 0}),
}
figure, axes = plt.subplots(2, 2, figsize=(10, 2.9), layout="constrained")
for panel, (title, (field, colours)) in zip(axes.T.flat, panels.items(), strict=True):
    image = panel.imshow(field[month], origin="lower", aspect="auto", **colours)
    panel.set(xticks=[], yticks=[], facecolor="0.8")
    panel.set_title(title, fontsize=11)
    figure.colorbar(image, label="°C", pad=0.02, aspect=10)
figure.savefig(Path(__file__).with_name("picture.png"), dpi=90)

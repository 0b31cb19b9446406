"""Draw the README's picture, from simulated data: python docs/make_picture.py"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import omadre

rng = np.random.default_rng(0)
y, x = np.indices((200, 200)) / 200
truth = 0.5 * np.sin(3 * x + 2 * y) + 0.9 * (np.hypot(x - 0.33, y - 0.36) < 0.2)
truth -= 0.8 * (abs(x - 0.7) < 0.14) * (abs(y - 0.25) < 0.08)
truth += 0.45 * np.sin(55 * (x + 0.4 * y)) * np.exp(-((x - 0.68) ** 2 + (y - 0.74) ** 2) / 0.03)
noisy = truth + 0.3 * rng.standard_normal(truth.shape)
noisy[(rng.random(truth.shape) < 0.25) | (np.hypot(x - 0.2, y - 0.78) < 0.09)] = np.nan

panels = {
    "noisy, with gaps": noisy,
    "omadre.denoise(data, fill=True)": omadre.denoise(noisy, fill=True),
    "truth": truth,
}
colours = plt.get_cmap("viridis").with_extremes(bad="0.85")
figure, axes = plt.subplots(1, 3, figsize=(9, 3.45), layout="constrained")
for panel, (title, values) in zip(axes, panels.items(), strict=True):
    panel.imshow(values, colours, vmin=truth.min(), vmax=truth.max(), interpolation="nearest")
    panel.set_title(title, fontsize=11)
    panel.set_axis_off()
figure.savefig(Path(__file__).with_name("picture.png"), dpi=90)

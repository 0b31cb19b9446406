"""One window of a field, with its candidates set up."""

import numpy as np

from omadre._core.observations import Observations
from omadre._denoise.candidates import candidates_for
from omadre._denoise.candidates.base import Replicate
from omadre._denoise.model import Denoiser
from omadre._denoise.noise.model import CellNoise
from omadre._denoise.partitions.ensemble import Ensemble


class Window:
    """`seen` is 3D, with NaN gaps."""

    def __init__(
        self,
        seen: Observations,
        noise: CellNoise,
        model: Denoiser,
        rng: np.random.Generator,
        threads: int | None,
    ) -> None:
        self.rng, self.threads = rng, threads
        self.ensemble = Ensemble(seen, noise, model, rng, threads)
        self.data = Replicate(seen.values, self.ensemble.partitions, noise, self.ensemble.shares)
        self.candidates = [kind(self.data) for kind in candidates_for("window")]

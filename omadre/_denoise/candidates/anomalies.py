"""Each cell's own climate; and that, plus the modes of the record, plus the kriged remainder."""

import numpy as np
from scipy import ndimage

from omadre._core.arrays import Flags, Floats
from omadre._denoise.candidates.base import Candidate
from omadre._denoise.gaps import recipe
from omadre._denoise.gaps.gapped import Gapped
from omadre._denoise.gaps.modes import low_rank
from omadre._denoise.gaps.record import Frames

# A cell's spread starts from that of all cells, as if seen this many times.
_PRIOR_FRAMES = 2


class Anomalies(Candidate):
    def fill(self, data: Gapped) -> list[Floats]:
        if not data.is_stack:
            return []
        seasons, _, elsewhere = data.record
        frames, count = Frames(data.kriged, data.times), len(data.values)
        frames = frames.joined(elsewhere) if elsewhere else frames
        climate = frames.climate(seasons, frames.times)
        anomalies, climate = frames.values - climate, climate[:count]
        spread = _spreads(anomalies, data.observed)
        anomalies = (anomalies / spread).reshape(len(anomalies), -1)
        modes = low_rank(anomalies, data.observed.reshape(count, -1)).reshape(climate.shape)
        rest = data.krige("anomalies", (data.values - climate) / spread - modes, seasons)
        return [climate, climate + spread * (modes + rest)]


def _spreads(anomalies: Floats, observed: Flags) -> Floats:
    """Of each cell. The frames beyond `observed` count whole."""
    counted = np.ones(anomalies.shape, bool)
    counted[: len(observed)] = observed
    sums, counts = np.sum(anomalies**2, 0, where=counted), counted.sum(0, dtype=float)
    prior = _PRIOR_FRAMES * sums.sum() / counts.sum() + 1e-12
    # The cells of a row may be stations, in no order.
    blur = recipe.SPREAD_BLUR * (min(sums.shape) > 1)
    sums, counts = (ndimage.gaussian_filter(x, blur) for x in (sums, counts))
    return np.asarray(np.sqrt((sums + prior) / (counts + _PRIOR_FRAMES)))

"""Models and random cases that several test files share."""

import numpy as np
from hypothesis import strategies as st

from omadre import OLRADRE, OMADRE, Adaptive, Aggregation, Mixture, Rectangles


class RunningMean:
    total, count = 0.0, 0

    def predict(self, cell):
        return self.total / self.count

    def update(self, cell, value):
        self.total, self.count = self.total + value, self.count + 1


ENDLESS_MODELS = {
    "omadre": OMADRE(3, center=0.5),
    "adaptive": Adaptive(),
    "adaptive means": Adaptive(degree=0, members=1),
    "adaptive robust": Adaptive(degree=2, robust=True, period=5),
    "mixture": Mixture([OMADRE(1), OMADRE(4), Adaptive()]),
}
SAVED_MODELS = ENDLESS_MODELS | {
    "olradre": OLRADRE(3, degree=2),
    "rectangles": OMADRE(3, experts=Rectangles(2)),
}
MODELS = SAVED_MODELS | {"python rule": Aggregation(RunningMean, None, 3)}

shapes = st.one_of(
    st.tuples(st.integers(1, 70)),
    st.tuples(st.integers(1, 9), st.integers(1, 9)),
    st.tuples(st.integers(1, 5), st.integers(1, 3), st.integers(1, 5)),
)


@st.composite
def runs(draw):
    """Data with gaps and values beyond any λ in use, an `order`, and the cells it stands for."""
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    data = rng.standard_t(2, draw(shapes)) + 1
    gaps = rng.random(data.shape) < draw(st.sampled_from([0, 0.2, 0.7]))
    data[gaps] = rng.choice([np.nan, np.inf, -np.inf], gaps.sum())
    data.flat[rng.integers(data.size)] = 1.5
    cells = np.arange(data.size)
    order = draw(st.sampled_from(["forward", "backward", "given"]))
    cells = {"forward": cells, "backward": cells[::-1], "given": rng.permutation(cells)}[order]
    return data, cells if order == "given" else order, cells


def assert_close(actual, expected, tolerance=1e-9):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


def mse(estimate, truth):
    return float(np.nanmean((np.asarray(estimate) - truth) ** 2))

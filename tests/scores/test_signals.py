import numpy as np
import pytest

from omadre import signals

N = 601
X = np.arange(1, N + 1) / N
THIRDS = [X <= 1 / 3, X <= 2 / 3, X <= 1]


def test_piecewise_linear_is_as_printed():
    expected = np.select(THIRDS, [6 * X, 6 - 12 * X, X - 8 / 3])
    np.testing.assert_allclose(signals.piecewise_linear(N), expected, atol=1e-12)


def test_piecewise_quadratic_has_the_mended_roots_and_no_jump():
    middle = -36 * (X - 0.5 - 12**-0.5) * (X - 0.5 + 12**-0.5)
    expected = np.select(THIRDS, [18 * X**2, middle, 18 * (X - 1) ** 2])
    np.testing.assert_allclose(signals.piecewise_quadratic(N), expected, atol=1e-12)
    assert np.abs(np.diff(expected)).max() <= 12 / N


def test_images():
    assert signals.box(9).sum() == 16
    assert signals.circle(256).mean() == pytest.approx(np.pi / 16, rel=0.01)
    assert signals.bump(8)[3, 3] == 1


@pytest.mark.parametrize("name", signals.__all__)
def test_sizes(name):
    signal = getattr(signals, name)
    assert set(signal(5).shape) == {5}
    assert signal(1).dtype == float
    with pytest.raises(ValueError, match="at least 1"):
        signal(0)
    with pytest.raises(TypeError, match="whole number"):
        signal(2.5)

"""Values that stand for gaps are named, and honest extremes are not."""

import numpy as np
import pandas as pd
import pytest

import omadre
from omadre._core.sentinels import find_sentinels


@pytest.mark.parametrize(
    ("code", "low", "high"),
    [
        (-9999, 3, 7), (-9900, -40, 40), (-999.9, -500, -400), (-99.99, 310, 420), (-9.99, 0, 2),
        (99, 0, 25), (999, 0, 360), (9999, 980, 1040), (1e20, 270, 300), (-999, 0, 50000),
        (-32768, -400, 8000), (9.96921e36, 0, 1), (-99, -30, 35), (-1, 280, 290), (-9999, 5, 5),
    ],
)  # fmt: skip
@pytest.mark.parametrize("share", [0.01, 0.9])
def test_codes_are_found(rng, code, low, high, share):
    values = rng.uniform(low, high, 400).astype("f4")
    values[: int(400 * share)], values[-1] = code, np.nan
    assert find_sentinels(values) == [(np.float32(code), int(400 * share))]


def test_one_code_does_not_hide_another(rng):
    values = np.r_[rng.normal(5, 1, 50), [-9999, -999, 999] * 2, np.inf]
    assert {found.value for found in find_sentinels(values)} == {-9999, -999, 999}
    assert find_sentinels(np.full(9, -9999)) == [(-9999, 9)]


def test_honest_extremes_are_left_alone(rng):
    noise = rng.standard_normal(2000)
    honest = {
        "rain": np.maximum(noise, 0).round(1),
        "land as zero": np.where(noise > 0, 280 + noise, 0),
        "mask": 99 * (noise > 0),
        "signs": np.sign(noise),
        "classes": rng.choice([1, 2, 3, 99], 2000),
        "saturated stars": np.where(noise > 2, 65535, 100 + noise),
        "salt and pepper": np.where(abs(noise) > 2, 255 * (noise > 0), 128 + noise),
        "humidity": np.minimum(90 + 8 * noise, 99).round(),
        "visibility": np.minimum(np.exp(9 + noise), 9999).round(),
        "whole numbers": (3 * noise).round().clip(-9, 9),
        "one outlier": np.r_[noise, -9999],
        "constant": np.full(9, 99),
        "large": np.repeat(1e20 * np.exp(noise), 2),
        "large and even": np.repeat(1e20 + 1e17 * noise, 2),
    }
    assert [name for name, values in honest.items() if find_sentinels(values)] == []


@pytest.mark.parametrize("function", [omadre.predict, omadre.denoise, omadre.forecast])
def test_the_warning_names_the_value_and_the_callers_line(rng, function):
    flux = pd.Series(np.where(np.arange(40) % 5, rng.normal(5, 1, 40), -9999), name="flux")
    with pytest.warns(UserWarning, match="flux holds -9999 in 8 cells.*--na=-9999") as caught:
        function(flux, omadre.OMADRE(9))
    assert [warning.filename for warning in caught] == [__file__]

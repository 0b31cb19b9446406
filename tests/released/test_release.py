"""What commit efea536 computed and pickled still holds."""

import lzma
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from calls import CALLS, PICKLED, go_on

import omadre
from omadre._online.adaptive import recipe

HERE = Path(__file__).parent
# A default model may give a better estimate. These are the calls where it does, by their start.
IMPROVED = (
    "denoise adaptive",
    "forecast adaptive",
    "predict adaptive robust",  # It has a period.
    "scale_map adaptive online",
)


@pytest.mark.parametrize("name", [name for name in CALLS if not name.startswith(IMPROVED)])
def test_results(name, monkeypatch):
    monkeypatch.setattr(recipe, "DEFAULT", 1)  # Adaptive's, which released learners go on with.
    with np.load(HERE / "results.npz") as recorded:
        # The default's partitions keep their chances to 30 bits.
        rtol = 1e-6 if name.startswith("scale_map adaptive") else 1e-9
        np.testing.assert_allclose(np.asarray(CALLS[name]()), recorded[name], rtol=rtol, atol=1e-9)


def test_pickles_load_and_learners_go_on():
    with lzma.open(HERE / "pickles.xz") as file:
        stored = pickle.load(file)
    assert stored["models"] == PICKLED and stored["function"].func is omadre.denoise
    for learner, by_frames, expected in stored["learners"]:
        np.testing.assert_allclose(go_on(learner, by_frames), expected, rtol=0, atol=1e-9)


def test_a_pickle_loads_before_the_package_is_imported():
    code = f"import lzma, pickle; pickle.load(lzma.open({str(HERE / 'pickles.xz')!r}))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0

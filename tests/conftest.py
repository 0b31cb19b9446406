import signal

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from omadre import _kernels

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# A shell starts its background jobs deaf to Ctrl-C, which several tests send.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(params=_kernels.AVAILABLE)
def instruction_set(request, monkeypatch):
    """Run a test on each build that this processor supports."""
    monkeypatch.setattr(_kernels, "instruction_set", request.param)
    return request.param


@pytest.fixture
def rng():
    return np.random.default_rng(0)

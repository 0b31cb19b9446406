"""How an estimate depends on the data, from a small random change to them."""

import numpy as np

PROBE_SIZE = 0.1


def stein_divergence(probes: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """At each cell, a draw whose mean is an estimate's derivative by the cell's value.

    `probes`, (probes, *grid), were added to the data, and come multiplied by the cells' precision.
    `changes`, of the same shape, is how the estimate then moved.
    """
    return np.asarray(np.einsum("p...,p...->...", changes, probes) / (len(probes) * PROBE_SIZE**2))

"""Offline estimators that the paper measures itself against.

Each is a small value that pickles and is called as ``estimator(noisy)``, so it enters
`omadre.evaluate` beside the models.
"""

from omadre.yardsticks._oracle import Oracle
from omadre.yardsticks._trees import DyadicCART, OptimalTree

__all__ = ["DyadicCART", "OptimalTree", "Oracle"]

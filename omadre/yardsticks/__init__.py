"""What to measure a model against: the plain answers, and the paper's offline estimators.

Each pickles and is called as ``estimator(field)``, so it enters `omadre.evaluate` beside the
models.
"""

from omadre.yardsticks._oracle import Oracle
from omadre.yardsticks._plain import blur, last_cycle, linear, mean_cycle, persistence
from omadre.yardsticks._trees import DyadicCART, OptimalTree

__all__ = [
    "DyadicCART",
    "OptimalTree",
    "Oracle",
    "blur",
    "last_cycle",
    "linear",
    "mean_cycle",
    "persistence",
]

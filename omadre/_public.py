"""The public names. `omadre` loads them on first use, and with them dask and SciPy."""

# ruff: noqa: F401

from omadre._api.denoise import denoise
from omadre._api.diagnostics import regret, scale_map
from omadre._api.forecast import forecast
from omadre._api.learner import Learner
from omadre._api.predict import predict
from omadre._denoise.model import Denoiser
from omadre._online.adaptive.model import Adaptive
from omadre._online.families import Rectangles, Subsets
from omadre._online.mixture.model import Mixture
from omadre._online.paper.models import OLRADRE, OMADRE, Aggregation
from omadre._online.paper.python_rule import Rule
from omadre._scores.local import dyadic_mse, local_mse
from omadre._scores.quantiles import quantile_scores
from omadre._studies import Labelled, evaluate, summarize

"""The public names. `omadre` loads them on first use, and with them dask and SciPy."""

from omadre._api.denoise import denoise as denoise
from omadre._api.diagnostics import regret as regret
from omadre._api.diagnostics import scale_map as scale_map
from omadre._api.forecast import forecast as forecast
from omadre._api.learner import Learner as Learner
from omadre._api.predict import predict as predict
from omadre._denoise.model import Denoiser as Denoiser
from omadre._online.adaptive.model import Adaptive as Adaptive
from omadre._online.families import Rectangles as Rectangles
from omadre._online.families import Subsets as Subsets
from omadre._online.mixture.model import Mixture as Mixture
from omadre._online.paper.models import OLRADRE as OLRADRE
from omadre._online.paper.models import OMADRE as OMADRE
from omadre._online.paper.models import Aggregation as Aggregation
from omadre._online.paper.python_rule import Rule as Rule
from omadre._scores.local import dyadic_mse as dyadic_mse
from omadre._scores.local import local_mse as local_mse
from omadre._scores.quantiles import quantile_scores as quantile_scores
from omadre._studies import Labelled as Labelled
from omadre._studies import evaluate as evaluate
from omadre._studies import summarize as summarize

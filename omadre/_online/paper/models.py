"""The paper's models."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from omadre._core.arrays import Floats
from omadre._core.checks import as_count, as_finite
from omadre._core.grid import Grid
from omadre._core.observations import Observations
from omadre._core.options import settle
from omadre._online.families import Family
from omadre._online.model import Model
from omadre._online.orders import Cells
from omadre._online.paper.basis import Basis, basis_of
from omadre._online.paper.player import PaperPlayer
from omadre._online.paper.python_rule import PythonRulePlayer, Rule
from omadre._online.paper.watch import watch
from omadre._online.player import Setting


class _Truncated(Model):
    """What the paper's models share: a family of experts, and a truncation about a centre."""

    truncation: float | None
    center: float
    experts: Family

    def __post_init__(self) -> None:
        if not isinstance(self.experts, Family):
            raise TypeError(
                f"experts must be None (dyadic), Rectangles or Subsets, not {self.experts!r}."
            )
        settle(self, center=as_finite(self.center, "center"))
        if self.truncation is not None:
            settle(self, truncation=as_truncation(self.truncation))

    def _required_truncation(self) -> float:
        if self.truncation is None:
            raise ValueError(
                f"{type(self).__name__} needs a truncation (λ). The paper takes "
                "2·max(largest |signal - center|, σ·sqrt(2·ln N)) for N cells with noise σ. "
                "If you do not know these, use Adaptive(), which needs no tuning."
            )
        return self.truncation

    def _basis(self, setting: Setting) -> Basis | None:
        if setting.n_features:
            raise ValueError(
                f"{type(self).__name__} has no regression for `features` to join. "
                "Use OLRADRE (degree=0 for the features and a constant) or Adaptive."
            )
        return None

    def _player(self, setting: Setting, lanes: Sequence[float] | None = None) -> PaperPlayer:
        """`lanes` has one λ for each of several runs that are to share the vector's lanes."""
        basis, truncations = self._basis(setting), lanes or self._required_truncation()
        return PaperPlayer(setting, self.experts, self.center, truncations, basis)

    def _log_sides(self, values: Floats, cells: Cells) -> Floats:
        player = self._player(Setting(Grid(values.shape), "any"))
        return watch(player, Observations.of(values), cells).log_sides


def as_truncation(value: Any) -> float:
    try:
        truncation = as_finite(value, "truncation")
    except ValueError:
        truncation = 0.0
    if truncation <= 0:
        raise ValueError(
            f"truncation (λ) must be positive and finite, not {value}. "
            "Choose about twice the largest |value - center| that you expect."
        )
    return truncation


@dataclass(frozen=True)
class OMADRE(_Truncated):
    """Online mean aggregation over dyadic rectangles: the paper's algorithm, exactly.

    Each expert predicts the mean of its earlier values, and the experts of a cell are mixed by
    exponential weights. It suits piecewise constant signals. It is from Chatterjee and Goswami,
    "Spatially Adaptive Online Prediction of Piecewise Regular Functions".

    Parameters
    ----------
    truncation : float, optional
        λ: predictions are clipped to ±λ about `center`, and the weights' rate is 1/(8λ²). Choose
        about twice the largest distance of a value from `center`. None works only in `evaluate`,
        with a grid of truncations or with ``noise``, where it means the paper's 2·max(‖θ‖∞, σ√(2 ln
        N)).
    center : float, default 0
        Subtracted from the values first, and added back to the predictions.
    experts : Rectangles or Subsets, optional
        The sets of cells that act as experts. The default is the dyadic rectangles.

    Examples
    --------
    >>> import omadre
    >>> omadre.predict([1.0, 3.0, 2.0], omadre.OMADRE(4))
    array([0., 1., 2.])
    """

    truncation: float | None = None
    _: KW_ONLY
    center: float = 0.0
    experts: Family = None


@dataclass(frozen=True)
class OLRADRE(_Truncated):
    """Online linear regression aggregation over dyadic rectangles, exactly as in the paper.

    Each expert is a Vovk-Azoury-Warmuth forecaster with ridge 1, in the coordinates (1..n)/n of
    each axis, and the experts of a cell are mixed by exponential weights. It suits piecewise
    polynomial signals. An update costs O(L²) for L basis functions. It is from Chatterjee and
    Goswami, "Spatially Adaptive Online Prediction of Piecewise Regular Functions".

    Parameters
    ----------
    truncation : float, optional
        λ: predictions are clipped to ±λ about `center`, and the weights' rate is 1/(8λ²). Choose
        about twice the largest distance of a value from `center`. None works only in `evaluate`,
        with a grid of truncations or with ``noise``, where it means the paper's 2·max(‖θ‖∞, σ√(2 ln
        N)).
    degree : int, default 1
        The basis is every monomial up to this total degree.
    basis : callable or sequence of callables, optional
        Replaces the monomials. Each is called as ``f(*coordinates)`` with one array of n
        coordinates for each axis, and returns a number, n values, or an (n, k) array.
    center : float, default 0
        Subtracted from the values first, and added back to the predictions.
    experts : Rectangles or Subsets, optional
        The sets of cells that act as experts. The default is the dyadic rectangles.

    Notes
    -----
    A `basis` should include a constant. Features join the basis as they are, with 0 for a gap. The
    ridge is fixed, so scale them to about 1; beyond 10⁶ they are refused.

    Examples
    --------
    >>> import numpy as np, omadre
    >>> fourier = omadre.OLRADRE(4, basis=[np.ones_like, np.sin, np.cos])
    >>> omadre.predict(np.ones(100), fourier).shape
    (100,)
    """

    truncation: float | None = None
    _: KW_ONLY
    degree: int = 1
    basis: Callable[..., Any] | Iterable[Callable[..., Any]] | None = None
    center: float = 0.0
    experts: Family = None

    def __post_init__(self) -> None:
        super().__post_init__()
        settle(self, degree=as_count(self.degree, "degree"))
        if self.basis is not None:
            functions = tuple(self.basis) if isinstance(self.basis, Iterable) else (self.basis,)
            if not functions or not all(map(callable, functions)):
                raise TypeError(
                    "basis must be a function of the coordinates, or a list of them. "
                    "Pass arrays of covariates as `features`."
                )
            settle(self, basis=functions)

    def _basis(self, setting: Setting) -> Basis:
        functions = self.basis if isinstance(self.basis, Iterable) else None
        return basis_of(self.degree, functions, setting.grid)


@dataclass(frozen=True)
class Aggregation(_Truncated):
    """The paper's aggregation of sleeping experts, with their rule written in Python.

    Each expert predicts by your rule, and the experts of a cell are mixed by exponential weights.
    Every guess is a Python call, so keep the grid small.

    Parameters
    ----------
    rule : callable
        Called without arguments to make each expert's `Rule`: usually a class.
    experts : Rectangles or Subsets, optional
        The sets of cells that act as experts. The default is the dyadic rectangles.
    truncation : float, optional
        λ: predictions are clipped to ±λ about `center`, and the weights' rate is 1/(8λ²). Choose
        about twice the largest distance of a value from `center`. None works only in `evaluate`,
        with a grid of truncations or with ``noise``, where it means the paper's 2·max(‖θ‖∞, σ√(2 ln
        N)).
    center : float, default 0
        Subtracted from the values first, and added back to the predictions.

    Examples
    --------
    >>> import omadre
    >>> class Last:
    ...     def predict(self, cell):
    ...         return self.value
    ...
    ...     def update(self, cell, value):
    ...         self.value = value
    >>> omadre.predict([1.0, 3.0, 2.0], omadre.Aggregation(Last, None, 4))
    array([0., 1., 3.])
    """

    rule: Callable[[], Rule]
    experts: Family = None
    truncation: float | None = None
    _: KW_ONLY
    center: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not callable(self.rule):
            raise TypeError(
                "rule must make a new expert at each call: pass the class, not an instance."
            )

    def _player(self, setting: Setting, lanes: Sequence[float] | None = None) -> PaperPlayer:
        self._basis(setting)
        truncation = self._required_truncation()
        return PythonRulePlayer(setting, self.experts, self.center, truncation, self.rule)


PaperModel = OMADRE | OLRADRE | Aggregation

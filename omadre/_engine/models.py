"""Models: small frozen values that say which algorithm to run."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Protocol

from omadre._engine.checks import as_count, as_finite
from omadre._engine.families import Family


def _set(model: object, **values: object) -> None:
    for name, value in values.items():
        object.__setattr__(model, name, value)


def _check_paper_arguments(model: "PaperModel") -> None:
    if not isinstance(model.experts, Family):
        raise TypeError(
            f"experts must be None (dyadic), Rectangles or Subsets, not {model.experts!r}."
        )
    _set(model, center=as_finite(model.center, "center"))
    if model.truncation is not None:
        _set(model, truncation=as_truncation(model.truncation))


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
class OMADRE:
    """The paper's online mean aggregation, exactly.

    Parameters
    ----------
    truncation : float, optional
        λ. Predictions are clipped to ±λ about `center`, and the rate is 1/(8λ²). None works only
        in `evaluate` with `noise`, where it means the paper's 2·max(‖θ‖∞, σ√(2 ln N)).
    center : float
        Subtracted first and added back.
    experts : Rectangles or Subsets, optional
        The default is the dyadic rectangles.

    Examples
    --------
    >>> import omadre
    >>> omadre.predict([1.0, 3.0, 2.0], OMADRE(4))
    array([0., 1., 2.])
    """

    truncation: float | None = None
    _: KW_ONLY
    center: float = 0.0
    experts: Family = None

    def __post_init__(self) -> None:
        _check_paper_arguments(self)


@dataclass(frozen=True)
class OLRADRE:
    """The paper's online linear regression aggregation, exactly.

    Each expert is a Vovk-Azoury-Warmuth forecaster with ridge 1, in the coordinates (1..n)/n of
    each axis. An update costs O(L²) for L basis functions.

    Parameters
    ----------
    truncation, center, experts
        As for `OMADRE`.
    degree : int
        The basis is every monomial up to this total degree.
    basis : callable or sequence of callables, optional
        Replaces the monomials. Each is called as ``f(*coordinates)`` with one array of n
        coordinates for each axis, and returns a number, n values, or an (n, k) array.

    Examples
    --------
    >>> import numpy as np
    >>> fourier = OLRADRE(4, basis=[np.ones_like, np.sin, np.cos])
    """

    truncation: float | None = None
    _: KW_ONLY
    degree: int = 1
    basis: Callable[..., Any] | Iterable[Callable[..., Any]] | None = None
    center: float = 0.0
    experts: Family = None

    def __post_init__(self) -> None:
        _check_paper_arguments(self)
        _set(self, degree=as_count(self.degree, "degree"))
        if self.basis is not None:
            functions = tuple(self.basis) if isinstance(self.basis, Iterable) else (self.basis,)
            if not functions or not all(map(callable, functions)):
                raise TypeError(
                    "basis must be a function of the coordinates, or a list of them. "
                    "Pass arrays of covariates as `features`."
                )
            _set(self, basis=functions)


class Rule(Protocol):
    """What one expert of an `Aggregation` does. A cell is a tuple of grid indices."""

    def predict(self, cell: tuple[int, ...]) -> float:
        """Predict `cell` without changing any state. Called only after the first `update`."""

    def update(self, cell: tuple[int, ...], value: float) -> None:
        """Learn that `cell` holds `value`, which is centred but not truncated."""


@dataclass(frozen=True)
class Aggregation:
    """The paper's general algorithm, with a rule written in Python.

    Parameters
    ----------
    rule : callable
        Called without arguments to make each expert's `Rule`: usually a class.
    experts, truncation, center
        As for `OMADRE`.

    Examples
    --------
    >>> import omadre
    >>> class Last:
    ...     def predict(self, cell):
    ...         return self.value
    ...
    ...     def update(self, cell, value):
    ...         self.value = value
    >>> omadre.predict([1.0, 3.0, 2.0], Aggregation(Last, None, 4))
    array([0., 1., 3.])
    """

    rule: Callable[[], Rule]
    experts: Family = None
    truncation: float | None = None
    _: KW_ONLY
    center: float = 0.0

    def __post_init__(self) -> None:
        _check_paper_arguments(self)
        if not callable(self.rule):
            raise TypeError(
                "rule must make a new expert at each call: pass the class, not an instance."
            )


@dataclass(frozen=True, kw_only=True)
class Adaptive:
    """The default model. It takes its scale, noise level and rate from the data.

    The paper's theorems do not cover it.

    Parameters
    ----------
    degree : {0, 1, 2}
        Experts fit polynomials of every degree up to this one.
    members : int, optional
        How many shifted copies of the dyadic grid to use. More are slower and a little more
        accurate. The default depends on the task and on the number of dimensions.
    robust : bool
        Bound the influence of any one value, for heavy tails and outliers.
    period : int, optional
        The length of a season in frames, for `forecast`.

    Examples
    --------
    >>> Adaptive(robust=True)
    Adaptive(degree=1, members=None, robust=True, period=None)
    """

    degree: int = 1
    members: int | None = None
    robust: bool = False
    period: int | None = None

    def __post_init__(self) -> None:
        _set(self, degree=as_count(self.degree, "degree"))
        if self.degree > 2:
            raise ValueError(f"degree must be 0, 1 or 2, not {self.degree}. OLRADRE takes any.")
        if self.robust not in (True, False):
            raise TypeError(f"robust must be True or False, not {self.robust!r}.")
        _set(self, robust=bool(self.robust))
        if self.members is not None:
            _set(self, members=as_count(self.members, "members", minimum=1))
        if self.period is not None:
            _set(self, period=as_count(self.period, "period", minimum=2))


@dataclass(frozen=True)
class Mixture:
    """Causal exponential weights over whole models, with a rate that tunes itself.

    Parameters
    ----------
    models : iterable or dict of models

    Examples
    --------
    >>> any_truncation = Mixture([OMADRE(2.0**k) for k in range(8)])
    """

    models: Iterable["Model"]

    def __post_init__(self) -> None:
        given = self.models.values() if isinstance(self.models, Mapping) else self.models
        if not isinstance(given, Iterable):
            raise TypeError(f"Mixture takes a list of models, not {given!r}.")
        models = tuple(given)
        if not models:
            raise ValueError("Mixture needs at least one model.")
        _set(self, models=tuple(as_model(model) for model in models))


PaperModel = OMADRE | OLRADRE | Aggregation
Model = OMADRE | OLRADRE | Aggregation | Adaptive | Mixture


def as_model(model: Any) -> Model:
    """`model`, or the default for None."""
    if model is None:
        return Adaptive()
    if not isinstance(model, Model):
        raise TypeError(
            f"{model!r} is not a model. Pass an instance, such as Adaptive() or OMADRE(truncation)."
        )
    return model


def required_truncation(model: PaperModel) -> float:
    if model.truncation is None:
        raise ValueError(
            f"{type(model).__name__} needs a truncation (λ). The paper takes "
            "2·max(largest |signal - center|, σ·sqrt(2·ln N)) for N cells with noise σ. "
            "If you do not know these, use Adaptive(), which needs no tuning."
        )
    return model.truncation

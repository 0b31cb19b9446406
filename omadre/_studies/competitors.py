"""What a study needs to know about each kind of model, and about callables."""

import dataclasses
import inspect
from collections.abc import Callable
from typing import Any

from omadre._online.mixture.model import Mixture
from omadre._online.model import Model
from omadre._online.paper.models import PaperModel

Competitor = Model | Callable[..., Any]


def ignored_axes(competitor: Competitor) -> tuple[str, ...]:
    """The study's axes along which this competitor is run once, and its score repeated."""
    if isinstance(competitor, PaperModel):
        return ()
    return ("truncation",) if isinstance(competitor, Model) else ("order", "truncation")


def lacks_truncation(competitor: Competitor) -> bool:
    if isinstance(competitor, Mixture):
        return any(lacks_truncation(member) for member in competitor.models)
    return isinstance(competitor, PaperModel) and competitor.truncation is None


def with_default_truncation(model: Model, default: Callable[[float], float]) -> Model:
    """Give `default(center)` to every paper model in `model` that has no λ of its own."""
    if not lacks_truncation(model):
        return model
    if isinstance(model, Mixture):
        members = tuple(with_default_truncation(member, default) for member in model.models)
        return dataclasses.replace(model, models=members)
    assert isinstance(model, PaperModel)
    return dataclasses.replace(model, truncation=default(model.center))


def takes_noise(function: Callable[..., Any]) -> bool:
    """Whether a callable competitor asks for the run's σ."""
    try:
        parameter = inspect.signature(function).parameters.get("noise")
    except ValueError:  # Some compiled functions have no signature.
        return False
    return parameter is not None and parameter.kind in (
        parameter.POSITIONAL_OR_KEYWORD,
        parameter.KEYWORD_ONLY,
    )


def check_competitor(name: str, competitor: Any, *, has_noise: bool) -> None:
    """Refuse what is neither a model nor callable as a study would call it."""
    if isinstance(competitor, Model):
        return
    if isinstance(competitor, type):
        raise TypeError(f"Model {name!r} is a class: pass an instance, {competitor.__name__}(...).")
    if not callable(competitor):
        raise TypeError(
            f"Model {name!r} must be a model, such as omadre.Adaptive(), or a function from a "
            f"noisy array to an estimate, not {competitor!r}."
        )
    options = {"noise": 1.0} if has_noise and takes_noise(competitor) else {}
    try:
        inspect.signature(competitor).bind(None, **options)
    except ValueError:
        return
    except TypeError as error:
        raise TypeError(
            f"Model {name!r} cannot be called with one array ({error}): fix its other "
            "arguments with functools.partial."
        ) from None

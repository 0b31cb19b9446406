"""What a study needs to know about each kind of model, and about callables."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping
from typing import Any

from omadre._denoise.model import Denoiser
from omadre._online.mixture.model import Mixture
from omadre._online.model import Model
from omadre._online.paper.models import PaperModel
from omadre._studies.arguments import check_names
from omadre._studies.calling import Callee

Competitor = Model | Denoiser | Callable[..., Any]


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


def checked_models(models: Any, task: str | None, offered: set[str]) -> dict[str, Competitor]:
    """`offered` names the arguments that the study has for a callable."""
    if not isinstance(models, Mapping):
        raise TypeError(
            "models must map names to models, such as {'default': omadre.Adaptive()}, "
            f"not {models!r}."
        )
    check_names(models, "models")
    for name, competitor in models.items():
        if isinstance(competitor, Denoiser) and task not in ("denoise", "fill"):
            raise TypeError(f"Model {name!r} is a Denoiser: pass task='denoise' or task='fill'.")
        if not isinstance(competitor, Model | Denoiser):
            _check_callable(name, competitor, offered)
    callees = [Callee.of(c) for c in models.values() if not isinstance(c, Model | Denoiser)]
    for argument in offered & {"features", "quantiles"}:
        if len(callees) == len(models) and not any(argument in c.takes for c in callees):
            raise ValueError(f"No model takes `{argument}`: give a function that parameter.")
    return dict(models)


def _check_callable(name: str, competitor: Any, offered: set[str]) -> None:
    """Refuse what is not callable as a study would call it."""
    if isinstance(competitor, type):
        raise TypeError(f"Model {name!r} is a class: pass an instance, {competitor.__name__}(...).")
    if not callable(competitor):
        raise TypeError(
            f"Model {name!r} must be a model, such as omadre.Adaptive(), or a function from a "
            f"noisy array to an estimate, not {competitor!r}."
        )
    callee = Callee.of(competitor)
    if "ahead" in offered and "ahead" not in callee.takes:
        raise TypeError(
            f"Model {name!r} cannot forecast: it needs a free parameter `ahead`, as in "
            "lambda past, ahead: ..., and returns that many frames."
        )
    try:
        inspect.signature(callee.function).bind(None, **dict.fromkeys(callee.takes & offered))
    except ValueError:
        return
    except TypeError as error:
        raise TypeError(
            f"Model {name!r} cannot be called with one array ({error}): fix its other "
            "arguments with functools.partial. A study passes `noise`, `features` and `ahead` by "
            "those names."
        ) from None

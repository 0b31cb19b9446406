"""The model that the options describe."""

import argparse

from omadre._cli.arguments import at_least, numbers
from omadre._online.adaptive.model import Adaptive
from omadre._online.model import Model
from omadre._online.paper.models import OLRADRE, OMADRE

_OPTIONS = {
    "adaptive": ("degree", "members", "robust", "period"),
    "omadre": ("truncation", "center"),
    "olradre": ("truncation", "center", "degree"),
}


def add_model(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("model").add_argument
    add("--model", type=str.lower, choices=_OPTIONS, help="default: adaptive, which tunes itself")
    add("--degree", type=at_least(0), metavar="N", help="of the local polynomials (default: 1)")
    add("--robust", action="store_true", default=None, help="resist outliers (adaptive)")
    add("--members", type=at_least(1), metavar="N", help="shifted grids to average (adaptive)")
    add("--period", type=_periods, metavar="N,...", help="steps in each season (adaptive)")
    add("--truncation", type=float, metavar="X", help="the paper's lambda (omadre, olradre)")
    add("--center", type=float, metavar="X", help="subtracted first (omadre, olradre; default: 0)")


def _periods(text: str) -> float | tuple[float, ...] | None:
    """In the form that a model keeps them, so that they compare with those of a saved one."""
    try:
        return Adaptive(period=numbers(text)).period
    except (ValueError, argparse.ArgumentTypeError):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not of the form 12 or 24,168, with each season once and none below 2"
        ) from None


def given_settings(args: argparse.Namespace) -> dict[str, object]:
    every = {option for options in _OPTIONS.values() for option in options}
    return {
        name: value for name, value in vars(args).items() if name in every and value is not None
    }


def build_model(args: argparse.Namespace) -> Model:
    kind, settings = args.model or "adaptive", given_settings(args)
    for name in settings:
        if name not in _OPTIONS[kind]:
            owners = " or ".join(model for model in _OPTIONS if name in _OPTIONS[model])
            raise ValueError(f"--{name} belongs to --model {owners}, not to {kind}")
    if kind != "adaptive" and "truncation" not in settings:
        raise ValueError(
            f"--model {kind} needs --truncation: about twice the largest |value - center|. "
            "The default model needs no tuning."
        )
    return {"adaptive": Adaptive, "omadre": OMADRE, "olradre": OLRADRE}[kind](**settings)

"""The model that the options describe."""

import argparse

from omadre._cli.options.shared import MODEL_OPTIONS
from omadre._online.adaptive.model import Adaptive
from omadre._online.model import Model
from omadre._online.paper.models import OLRADRE, OMADRE


def given_settings(args: argparse.Namespace) -> dict[str, object]:
    every = {option for options in MODEL_OPTIONS.values() for option in options}
    return {
        name: value for name, value in vars(args).items() if name in every and value is not None
    }


def build_model(args: argparse.Namespace) -> Model:
    kind, settings = args.model or "adaptive", given_settings(args)
    for name in settings:
        if name not in MODEL_OPTIONS[kind]:
            owners = " or ".join(model for model in MODEL_OPTIONS if name in MODEL_OPTIONS[model])
            raise ValueError(f"--{name} belongs to --model {owners}, not to {kind}")
    if kind != "adaptive" and "truncation" not in settings:
        raise ValueError(
            f"--model {kind} needs --truncation: about twice the largest |value - center|. "
            "The default model needs no tuning."
        )
    return {"adaptive": Adaptive, "omadre": OMADRE, "olradre": OLRADRE}[kind](**settings)

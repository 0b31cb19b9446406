"""The experts, priors and rates of `Adaptive` online.

A learner's state means something only under the recipe that it began with, so a released recipe
never changes. A better one gets the next number, and becomes the default.
"""

from typing import Any

from omadre._online.adaptive.recipe import first, second
from omadre._online.forecasting.recipe import bank_recipe

RECIPES = {1: first.recipe_for, 2: second.recipe_for}
BANKS = {2: bank_recipe}  # Without one, forecasts feed the regression its own.
DEFAULT = 2


def number_in(state: dict[str, Any]) -> int:
    """The recipe that a learner's state runs. States from before there was a choice name none."""
    number: int = state.get("recipe", 1)
    if type(number) is not int or number not in RECIPES:
        raise ValueError(
            f"This learner was saved with recipe {number!r} of Adaptive, and this release knows "
            f"them up to {max(RECIPES)}. Upgrade omadre."
        )
    return number

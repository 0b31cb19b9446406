"""The experts, priors and rates of `Adaptive` online.

A checkpoint's state follows this recipe, so a change here needs a new checkpoint version.
"""

from omadre._online.adaptive.recipe.defaults import Recipe, recipe_for
from omadre._online.adaptive.recipe.pools import PoolPlan, correction_pool, level_pool

__all__ = ["PoolPlan", "Recipe", "correction_pool", "level_pool", "recipe_for"]

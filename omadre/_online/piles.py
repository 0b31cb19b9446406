"""When an extreme at which the data pile up counts as a bound."""

import math

from omadre._core.bounds import Bounds

# The least number of values at the extreme, of separate runs of them, and their share of all.
_PILE = {"count": 5, "visits": 2, "share": 0.05}


def pile_rule(given: Bounds | None) -> dict[str, float]:
    """For the kernels. Bounds that were given, even open ones, turn the search off."""
    return _PILE if given is None else _PILE | {"count": math.inf}

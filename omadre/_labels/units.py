"""Units of derived quantities, in the notation of CF and UDUNITS."""

from collections.abc import Mapping
from typing import Any


def mse_attributes(*sources: Mapping[Any, Any]) -> dict[str, str]:
    """The attributes of an MSE, with the square of the first `units` found in `sources`."""
    attributes = {"long_name": "mean squared error"}
    units = next((str(s["units"]).strip() for s in sources if "units" in s), "")
    if units == "1":
        attributes["units"] = units
    elif units:
        attributes["units"] = f"{units}^2" if units.replace("_", "").isalpha() else f"({units})^2"
    return attributes

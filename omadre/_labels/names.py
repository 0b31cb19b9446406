"""What the name of a column or a dimension says about it."""

import re
from collections.abc import Hashable

TIME_NAMES = frozenset({"time", "t", "date", "datetime", "timestamp", "year", "day", "epoch"})
# Stations may be numbered, but 7 is no neighbour of 8.
NUMBERED = ("gauge", "gage", "basin", "catchment", "well", "buoy")  # These may also name values.
IDENTIFIER = re.compile(
    rf"({'|'.join(NUMBERED)}|station|site|sensor|member)[_ ]?(no|nr|number|code)"
    r"|station|site|sensor|member|stn|wban(no)?|usaf|(.*[_ ])?id"
)
_TIME_WORD = re.compile(r"(date|time|stamp)+|datum|zeit|fecha|year|elapsed|epoch|unix|m?jd|yy.*")


def stem(name: str) -> str:
    """``Time (s)`` and ``time [s]`` are both ``time``."""
    return re.split(r"\s*[(\[:.]", name.lower())[0]


def is_time_name(name: Hashable) -> bool:
    """Whether a word in it speaks of time, as in ``TIMESTAMP_START`` or ``localDate``."""
    words = re.findall(r"[a-z]+", stem(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name))))
    return stem(str(name)) in TIME_NAMES or any(map(_TIME_WORD.fullmatch, words))

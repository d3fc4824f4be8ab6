"""Parsing and formatting of durations such as `12h`."""

import re

from .errors import InputError

_SECONDS = {"w": 604_800, "d": 86_400, "h": 3_600, "m": 60, "s": 1}
_DURATION = re.compile(r"(?P<count>\d+(\.\d+)?) ?(?P<unit>[wdhms]?)")


def parse_duration(given: object, what: str) -> float:
    """The seconds in `90m`, `12h`, `7d` or `2w`. A bare number is seconds."""
    found = _DURATION.fullmatch(str(given).strip())
    if not found:
        raise InputError(f"{what} must be a number of seconds, or such as 90m, 12h, 7d or 2w, not {given!r}")
    return float(found["count"]) * _SECONDS[found["unit"] or "s"]


def format_duration(seconds: float) -> str:
    """The duration in the largest unit that fits, rounded down, such as `3d`."""
    unit = next((unit for unit in "dhm" if seconds >= _SECONDS[unit]), "s")
    return f"{int(seconds // _SECONDS[unit])}{unit}"

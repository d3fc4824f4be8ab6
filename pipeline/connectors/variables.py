"""`${NAME}` and `~` in a federation file."""

import os
import re
from collections.abc import Callable
from typing import Any

from ..core.errors import InputError

VARIABLE = re.compile(r"\$\{(\w+)\}")
_PATH_OPTION = re.compile(r"(.*_)?(path|file|dir|bundle|cert)|ca")


def variable_value(name: str) -> str:
    """What `${name}` stands for; empty if the environment does not set it."""
    return os.environ.get(name, "").strip()


def expanded(text: str) -> str:
    """The text with its variables' values. Raises InputError for one that is not set."""
    return VARIABLE.sub(_required_value, text)


def expanded_path(text: str) -> str:
    """The path with its variables' values and the home folder."""
    return os.path.expanduser(expanded(text))


def expanded_options(written: dict[str, Any]) -> dict[str, Any]:
    """A source's options with their variables' values, and with `~` expanded in those that are paths."""
    return {
        option: each_text(value, expanded_path if _PATH_OPTION.fullmatch(option) else expanded)
        for option, value in written.items()
    }


def each_text(value: Any, change: Callable[[str], str]) -> Any:
    """Apply a function to every string in a TOML value. Dates become strings."""
    if isinstance(value, dict):
        return {change(key): each_text(inner, change) for key, inner in value.items()}
    if isinstance(value, list):
        return [each_text(inner, change) for inner in value]
    if isinstance(value, int | float):
        return value
    return change(str(value))


def _required_value(variable: re.Match[str]) -> str:
    if value := variable_value(variable[1]):
        return value
    raise InputError(f"the environment variable {variable[1]} is not set")

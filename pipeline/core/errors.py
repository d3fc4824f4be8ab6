"""The error that users see as one line, without a traceback."""

import difflib
import reprlib
from collections.abc import Iterable


class InputError(ValueError):
    """A file or setting cannot be used. The message names the file, line or option.

    It is a ValueError. Raised in a method of your own, it reaches the command line as one line.

    Example:
        >>> from fedmerge import InputError
        >>> try:
        ...     raise InputError("weights.csv, line 3: expected a number")
        ... except ValueError as error:
        ...     print(error)
        weights.csv, line 3: expected a number
    """


def unknown_name(what: str, name: str, known: Iterable[str]) -> InputError:
    """An error that offers the nearest known names, or all of them when none is near."""
    names = sorted(known)
    nearest = difflib.get_close_matches(name.lower(), names, n=3, cutoff=0.5)
    hint = f"did you mean {' or '.join(nearest)}?" if nearest else f"choose from: {', '.join(names)}"
    return InputError(f"unknown {what} {name!r}; {hint}")


def missing_function(kind: str, method: object, signature: str, returns: str) -> InputError:
    """An error for a method that lacks the one function that its kind requires."""
    return InputError(f"{kind} {method} must define {signature}, which returns {returns}")


def brief(value: object) -> str:
    """A value as a message shows it: short, and on one line."""
    return " ".join(reprlib.repr(value).split())


def flag(name: str) -> str:
    """A setting's name on the command line."""
    return "--" + name.replace("_", "-")

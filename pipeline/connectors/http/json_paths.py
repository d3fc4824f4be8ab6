"""Values in a JSON answer, by paths of keys and list positions joined by dots."""

from collections.abc import Collection, Mapping
from typing import Any

from ...core.errors import InputError, unknown_name
from ..results import clean

_PATHS_SHOWN = 20
_ERROR_KEYS = ("error", "errors", "errorMessages", "header")
_WORDING_KEYS = ("root_cause", "reason", "msg", "message", "info", "error_description", "detail")


def at(value: Any, path: str) -> Any:
    """What is at the path, or None. A key may hold dots itself, and a list of objects gives a list."""
    steps = [step for step in path.split(".") if step]
    if not steps:
        return value
    if isinstance(value, list):
        if steps[0].isdigit():
            position = int(steps[0])
            return at(value[position], ".".join(steps[1:])) if position < len(value) else None
        return [found for item in value if (found := at(item, path)) is not None] or None
    if isinstance(value, dict):
        for taken in range(1, len(steps) + 1):
            key = ".".join(steps[:taken])
            if key in value and (found := at(value[key], ".".join(steps[taken:]))) is not None:
                return found
    return None


def is_null(value: Any, path: str) -> bool:
    """Whether the path's last key is there, and holds null."""
    parent, _, key = path.rpartition(".")
    holder = at(value, parent)
    return isinstance(holder, dict) and key in holder and holder[key] is None


def text_at(value: Any, paths: str | list[str]) -> str | None:
    """All the text at one path or several; None if nothing is at any."""
    found = [at(value, path) for path in listed(paths)]
    texts = [_text(part) for part in found if part is not None]
    return "\n".join(dict.fromkeys(filter(None, texts))) if texts else None


def first_at(value: Any, paths: str | list[str]) -> Any:
    """The first value at the paths, for a field that has a single value, such as an id."""
    for path in listed(paths):
        found = at(value, path)
        while isinstance(found, list):
            found = found[0] if found else None
        if found is not None:
            return found
    return None


def metadata_at(value: Any, paths: str | Mapping[str, str]) -> Any:
    """A hit's metadata: the object at one path, or what is at the path that is given for each name."""
    if isinstance(paths, str):
        return at(value, paths)
    return {name: _flat(found) for name, path in paths.items() if (found := at(value, path)) is not None}


def listed(paths: str | list[str]) -> list[str]:
    """One path or several, as a list."""
    return [paths] if isinstance(paths, str) else list(paths)


def paths_in(value: Any) -> list[str]:
    """The path of every value in a hit, to show what a field could be mapped to."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return paths_in(value[0])
    if not isinstance(value, dict):
        return []
    return [f"{key}.{rest}".rstrip(".") for key, inner in value.items() for rest in paths_in(inner) or [""]]


def shown_paths(value: Any) -> str:
    """The first of `paths_in`, for a message."""
    return ", ".join(paths_in(value)[:_PATHS_SHOWN]) or "no named values"


def check_paths(option: str, fields: Mapping[str, Any], known: Collection[str]) -> None:
    """Raise an InputError if the option names an unknown field, or gives a value that is not a path."""
    for name, paths in fields.items():
        if name not in known:
            raise unknown_name(f"key in {option}", name, known)
        if name == "metadata":
            named = paths.values() if isinstance(paths, Mapping) else [paths]
            if not all(isinstance(path, str) for path in named):
                raise InputError(f"{option}.metadata must be a table of names and paths, or an object's path")
        elif not all(isinstance(path, str) for path in (paths if isinstance(paths, list) else [paths])):
            raise InputError(f"{option}.{name} must be a path in quotes, or a list of them")


def error_words(answer: Any) -> str:
    """The error message in a JSON answer, from any of the usual places."""
    if isinstance(answer, list):
        return error_words(answer[0]) if answer else ""
    if isinstance(answer, dict):
        said = (error_words(answer.get(key)) for key in (*_ERROR_KEYS, *_WORDING_KEYS))
        return next(filter(None, said), "")
    return answer if isinstance(answer, str) else ""


def _flat(value: Any) -> Any:
    """A path through a list of objects that hold lists gives nested lists, which become one."""
    if not isinstance(value, list):
        return value
    return [each for item in value for each in (_flat(item) if isinstance(item, list) else [item])]


def _text(value: Any) -> str:
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        return " ".join(filter(None, map(_text, value)))
    return clean(value)

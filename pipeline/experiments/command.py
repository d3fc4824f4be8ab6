"""The shell command that makes a comparison again."""

import re
import shlex
from collections.abc import Collection, Mapping, Sequence

from ..core.configuration import configured, names_in
from ..core.errors import flag
from ..core.method import format_value
from ..core.settings import FIELDS, Settings
from .grid import split_values
from .settings import FAMILIES

_JOB = "Compare"
_OTHER_DEFAULTS_WITH_RUNS = ("selector", "merger")
_DEFINED_IN_PLACE = re.compile(r"__main__|<\w+>")


def command_of(cells: Sequence[Settings], options: Mapping[str, str], usual: Mapping[str, str]) -> str:
    """It names the settings and the job's `options` that are not as `usual`, or that luigi.cfg sets."""
    in_file = {*configured(), *names_in(_JOB)}
    given = {}
    for name, field in FIELDS.items():
        values = values_of(cells, name)
        has_other_default = name in _OTHER_DEFAULTS_WITH_RUNS and any(cell.runs for cell in cells)
        if values != [format_value(field.default)] or name in in_file or has_other_default:
            given[name] = _listed(name, values)
    given |= {name: value for name, value in options.items() if value != usual[name] or name in in_file}
    return " ".join([f"luigi --module tasks {_JOB}", *(_typed(name, text) for name, text in given.items())])


def values_of(cells: Collection[Settings], name: str) -> list[str]:
    """The values that a setting takes, as text, in order."""
    return list(dict.fromkeys(format_value(getattr(cell, name)) for cell in cells))


def command_warnings(cells: Sequence[Settings]) -> list[str]:
    """A sentence for each value that Python can pass and a command cannot."""
    warnings = []
    for name in FIELDS:
        is_code = name in (*FAMILIES, "embedder", "reranker")
        for value in values_of(cells, name):
            if is_code and _DEFINED_IN_PLACE.search(value):
                warnings.append(f"To run the command, move {value} into a module, and name it by that.")
            elif ";" in value:
                warnings.append(f"The command cannot pass {value}, since ; separates a flag's values.")
    return warnings


def _listed(name: str, values: list[str]) -> str:
    spaced = " ".join(values)
    if name == "measures" or split_values(name, spaced) == values:
        return spaced
    # A lone value with a space is given twice, for the ; that keeps it whole. Equal cells are one.
    return "; ".join(values * 2 if len(values) == 1 else values)


def _typed(name: str, text: str) -> str:
    return flag(name) + ("=" if text.startswith("-") else " ") + shlex.quote(text)

"""What a comparison tests, and the shell command that repeats it."""

import re
import shlex
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import cast

from ..core.configuration import configured, names_in
from ..core.errors import InputError, flag, unknown_name
from ..core.method import Method, format_value
from ..core.settings import FIELDS, Settings, is_several
from ..evaluation.measure_names import split_measures
from ..evaluation.significance import TESTS
from .context import Context
from .grid import compared_settings, find_label, label_part, matched_baselines, split_values
from .outcome import CENTRALS
from .reports.significance import COST_COLUMNS, TEST_COLUMNS
from .settings import FAMILIES

MEASURE = "nDCG@10"
TEST = "t"
PAIRING = "matched"
_PAIRINGS = (PAIRING, "single")
_JOB = "Compare"
_OTHER_DEFAULTS_WITH_RUNS = ("selector", "merger")
_DEFINED_IN_PLACE = re.compile(r"__main__|<\w+>")


def command_of(cells: Sequence[Settings], options: Mapping[str, str], usual: Mapping[str, str]) -> str:
    """The shell command. It names each setting or option that is not at its default or is in luigi.cfg."""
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
                warnings.append(
                    f"To run the command, move {value} into a module, and name it as module:Name."
                )
            elif ";" in value:
                warnings.append(f"The command cannot pass {value}, since ; separates a flag's values.")
    return warnings


def _listed(name: str, values: list[str]) -> str:
    spaced = " ".join(values)
    if name == "measures" or split_values(name, spaced) == values:
        return spaced
    # Only a ; keeps a value with spaces whole, so a single one is repeated. Equal cells run once.
    return "; ".join(values * 2 if len(values) == 1 else values)


def _typed(name: str, text: str) -> str:
    return flag(name) + ("=" if text.startswith("-") else " ") + shlex.quote(text)


@dataclass(frozen=True)
class Question:
    """What a comparison tests, and the queries that its report shows. `baseline` is a row's label."""

    baseline: str
    measure: str
    test: str
    queries: tuple[str, ...]
    columns: tuple[str, ...]
    """Those of table.tex, if they were chosen."""
    cells: Mapping[Context, str]
    """The whole grid as it was given, with the labels."""
    command: str
    matched: Mapping[str, str]
    """The label of each row's own baseline. It is empty if all rows are compared with `baseline`."""
    matched_by: str
    """What the matched baselines have in common, in words."""

    def measuring(self, measures: Sequence[str]) -> "Question":
        """The same question for runs that have only these measures. It tests the first if it must."""
        known = {*measures, *TEST_COLUMNS, *COST_COLUMNS}
        return replace(
            self,
            measure=self.measure if self.measure in measures else measures[0],
            columns=tuple(name for name in self.columns if name in known),
        )


def question_of(
    cells: Mapping[Context, str],
    baseline: object,
    measure: str,
    test: str,
    query: object,
    columns: object,
    pairing: str = PAIRING,
    ranked: str = "",
) -> Question:
    """The question, checked. `baseline` is some words of a row's label, or a method; `query` is some ids.

    `ranked` is the family of methods that the grid ranks, if any.
    """
    first = next(iter(cells))
    measures = first.settings.measures.split()
    usual_measure = MEASURE if MEASURE in measures else measures[0]
    tested = split_measures(measure)[0] if measure else usual_measure
    if test not in TESTS:
        raise unknown_name("--test", test, TESTS)
    if pairing not in _PAIRINGS:
        raise unknown_name("--pairing", pairing, _PAIRINGS)
    words = str(baseline.name if isinstance(baseline, type) and issubclass(baseline, Method) else baseline)
    label = find_label(words, [*cells.values(), *CENTRALS])
    matched: dict[str, str] = {}
    shared = ""
    if pairing == PAIRING and label not in CENTRALS:
        compared = compared_settings(cells, label, words, ranked)
        matched = matched_baselines(cells, label, compared)
        shared = label_part(cells, label, compared)
    if len(set(matched.values())) <= 1:
        matched = {}
    elif ranked:
        words = words or shared  # The command is one of Compare, which may choose another setting.
    ids, chosen = _words(query), _checked_columns(columns, measures)
    options = {"baseline": words, "pairing": pairing, "measure": tested, "test": test}
    options |= {"query": " ".join(ids), "table_columns": " ".join(chosen)}
    usual = dict.fromkeys(options, "") | {"pairing": PAIRING, "measure": usual_measure, "test": TEST}
    command = command_of([cell.settings for cell in cells], options, usual)
    return Question(label, tested, test, ids, chosen, cells, command, matched, shared)


def _words(given: object) -> tuple[str, ...]:
    return tuple(map(str, cast(Iterable[object], given) if is_several(given) else str(given).split()))


def _checked_columns(given: object, measures: list[str]) -> tuple[str, ...]:
    words = _words(given)
    chosen = split_measures(" ".join(words)) if words else []
    known = [*measures, *TEST_COLUMNS, *COST_COLUMNS]
    for name in chosen:
        if name not in known:
            raise InputError(
                f"--table-columns: there is no column {name!r}; choose from {' '.join(known)}, "
                "or add a measure to --measures"
            )
    return tuple(chosen)

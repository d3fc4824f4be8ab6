"""What is asked of a grid, checked before any experiment runs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import cast

from ..core.errors import InputError, unknown_name
from ..core.method import Method
from ..core.settings import is_several
from ..evaluation.measure_names import split_measures
from ..evaluation.significance import TESTS
from .command import command_of
from .context import Context
from .grid import find_label
from .outcome import CENTRALS
from .reports.significance import COST_COLUMNS, TEST_COLUMNS

MEASURE = "nDCG@10"
TEST = "t"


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


def question_of(
    cells: Mapping[Context, str], baseline: object, measure: str, test: str, query: object, columns: object
) -> Question:
    """The question, checked. `baseline` is some words of a row's label, or a method; `query` is some ids."""
    first, first_label = next(iter(cells.items()))
    measures = first.settings.measures.split()
    usual_measure = MEASURE if MEASURE in measures else measures[0]
    tested = split_measures(measure)[0] if measure else usual_measure
    if test not in TESTS:
        raise unknown_name("--test", test, TESTS)
    words = baseline.name if isinstance(baseline, type) and issubclass(baseline, Method) else baseline
    label = find_label(str(words), [*cells.values(), *CENTRALS])
    ids, chosen = _words(query), _checked_columns(columns, measures)
    options = {"baseline": label, "measure": tested, "test": test}
    options |= {"query": " ".join(ids), "table_columns": " ".join(chosen)}
    usual = dict.fromkeys(options, "") | {"baseline": first_label, "measure": usual_measure, "test": TEST}
    command = command_of([cell.settings for cell in cells], options, usual)
    return Question(label, tested, test, ids, chosen, cells, command)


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

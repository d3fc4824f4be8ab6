"""Which values of a table are the best, and which differ significantly from the baseline's."""

from collections.abc import Mapping, Sequence

from ...evaluation.significance import TESTS, holm
from .labels import is_reference
from .significance_table import COSTS, System
from .tables import Rows, as_cell

LEVEL = 0.05
"""A corrected p below this is significant."""
Place = tuple[str, str]
"""A row's label and a column's name."""
Signs = Mapping[Place, int]
"""1 where a value is significantly above the baseline's, and -1 where it is below."""
OF_THE_TEST = ("change", "p", "wins", "ties", "losses", "seed_sd")
SPENT = (*COSTS, "share_sampled")
_LOWER_IS_BETTER = {*SPENT, "documents", "searches", "MSE", "KL", "size_error"}
_UNRANKED = {"system", "queries", *OF_THE_TEST}


def best_places(rows: Rows) -> set[Place]:
    """Each column's best value among the real systems, as it is printed. None where they all tie."""
    rivals = [row for row in rows if not is_reference(row["system"])]
    places = set()
    for name in filter(_is_ranked, rows[0]):
        values = {row["system"]: row[name] for row in rivals if row[name] is not None}
        printed = {label: as_cell(name, value) for label, value in values.items()}
        if len(set(printed.values())) > 1:
            choose = min if name in _LOWER_IS_BETTER else max
            best = as_cell(name, choose(values.values()))
            places |= {(label, name) for label, text in printed.items() if text == best}
    return places


def significant(systems: Sequence[System], baseline: System, test: str) -> Signs:
    """The differences from the baseline that pass the test, with Holm's correction within each measure."""
    signs = {}
    for measure in baseline.by_query:
        gaps = {one.label: one.differences(baseline, measure) for one in systems if one is not baseline}
        paired = {label: found for label, found in gaps.items() if len(found)}
        corrected = holm([TESTS[test](found) for found in paired.values()])
        for (label, found), p in zip(paired.items(), corrected, strict=True):
            if p < LEVEL:
                signs[label, measure] = 1 if found.sum() > 0 else -1
    return signs


def _is_ranked(name: str) -> bool:
    """More of a count such as NumRet is neither better nor worse."""
    return name not in _UNRANKED and not name.lower().startswith("num")

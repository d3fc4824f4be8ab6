"""A comparison's secondary tables: selection, sampling, training, and defaults that differ."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from .outcome import SAMPLING_COSTS, Outcome
from .reports.tables import Rows, filled_columns

TITLES = {
    "defaults": "Defaults that differ between the rows",
    "selection": "Selection, as means over the queries that each measure applies to",
    "sampling": "Sampling, as means over the collections; costs are totals",
    "training": "Training, as totals; rows may share these requests",
}
_ONLY_IN_FILES = re.compile(r"(Rhat|P|nDCG|Pmatch|Rmatch)@\d+")


def side_tables(rows: Mapping[str, Sequence[Outcome]], defaults: Sequence[str]) -> dict[str, Rows]:
    """The non-empty tables, by name. `rows` holds each label's outcomes, one for each seed."""
    tables: dict[str, Rows] = {name: [] for name in TITLES}
    for label, outcomes in rows.items():
        system = {"system": label + outcomes[0].context.marks}
        taken = {name: getattr(outcomes[0].settings, name) or 0 for name in defaults}
        tables["defaults"].append(system | taken)
        tables["selection"].append(system | _means(outcomes, "evaluate:select") | _means(outcomes, "held"))
        tables["sampling"].append(system | _sampling(outcomes))
        if outcomes[0].training_cost:
            tables["training"].append(system | _training(outcomes))
    return {name: _aligned(table) for name, table in tables.items() if any(len(row) > 1 for row in table)}


def main_columns(rows: Rows) -> list[str]:
    """The numeric columns that are shown on the screen and in LaTeX."""
    return [name for name in filled_columns(rows)[1:] if not _ONLY_IN_FILES.fullmatch(name)]


def abridged(rows: Rows) -> Rows:
    """Shorten a table for the screen: drop columns, and merge rows with the same figures and marks."""
    alike = defaultdict(list)
    for row in rows:
        marks = re.findall(r" \[[\w: ]+\]", row["system"])
        alike[(*marks, *list(row.values())[1:])].append(row)
    shown = []
    for first, *others in alike.values():
        row = {name: value for name, value in first.items() if not _ONLY_IN_FILES.fullmatch(name)}
        if others:
            row["system"] += f" (and {len(others)} alike)"
        shown.append(row)
    return shown


def _means(outcomes: Sequence[Outcome], stage: str) -> dict[str, Any]:
    values = defaultdict(list)
    for outcome in outcomes:
        if stage in outcome.artifacts:
            for row in outcome.artifacts[stage].read("metrics").to_pylist():
                values[row["measure"]].append(row["value"])
    defined = {measure: list(filter(math.isfinite, found)) for measure, found in values.items()}
    return {measure: fmean(found) if found else None for measure, found in defined.items()}


def _sampling(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    if not outcomes[0].samples:
        return {}
    measures = _means(outcomes, "evaluate:sample")
    quality = {name: value for name, value in measures.items() if name not in SAMPLING_COSTS}
    costs = [outcome.sampling_cost for outcome in outcomes]
    return quality | {name: fmean(cost[name] for cost in costs) for name in SAMPLING_COSTS}


def _training(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    costs = [outcome.training_cost for outcome in outcomes]
    return {name: round(fmean(cost[name] for cost in costs)) for name in costs[0]}


def _aligned(rows: Rows) -> Rows:
    """Give every row every column, with the cutoffs of each measure side by side."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    kinds = [name.partition("@")[0] for name in names]

    def place(name: str) -> tuple[int, int]:
        kind, _, cutoff = name.partition("@")
        return kinds.index(kind), int(cutoff or 0)

    return [{name: row.get(name) for name in sorted(names, key=place)} for row in rows]

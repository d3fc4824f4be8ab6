"""A comparison's secondary tables: selection, sampling, training, and defaults that differ."""

import math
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
_MAIN_SELECTION = ("R@1", "R@3", "R@5", "R@10", "Spearman")
_MAIN_GRADED = ("nDCG@20", "nDCG@10", "nP@1", "nP@5")
"""The measures that TREC FedWeb reports."""
_MAIN_SAMPLING = ("ctf_ratio", "KL", "size_error", "documents", "searches")
_SELECTION_SIZE = ("collections", "held@10", "asked")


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


def main_columns(name: str, rows: Rows) -> list[str]:
    """The columns of a side table that are shown. The CSV file and `Result.tables` have all of them."""
    columns = filled_columns(rows)[1:]
    if name == "sampling" and "ctf_ratio" in columns:
        return [column for column in columns if column in _MAIN_SAMPLING]
    if name != "selection":
        return columns
    main = _MAIN_GRADED if any(column.startswith("nP@") for column in columns) else _MAIN_SELECTION
    return [column for column in (*main, *_SELECTION_SIZE) if column in columns] or columns[: len(main)]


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

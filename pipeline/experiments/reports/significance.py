"""Compares systems with a baseline: means, significance tests, and the best value of each column."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import Any

import numpy as np
import pyarrow as pa

from ...core.arrays import Floats
from ...evaluation.measures import overall
from ...evaluation.significance import TESTS, holm
from .labels import is_reference
from .tables import Rows, as_cell

COSTS = ("collections", "results", "downloads", "bytes", "share_searched")
LEVEL = 0.05
"""A corrected p below this is significant."""
CellKey = tuple[str, str]
"""A row's label and a column's name."""
Signs = Mapping[CellKey, int]
"""1 where a value is significantly above the baseline's, and -1 where it is below."""
TEST_COLUMNS = ("change", "p", "wins", "ties", "losses", "seed_sd")
COST_COLUMNS = (*COSTS, "share_sampled")
_LOWER_IS_BETTER = {*COST_COLUMNS, "documents", "searches", "MSE", "KL", "size_error"}
_UNRANKED = {"system", "queries", *TEST_COLUMNS}


@dataclass
class System:
    """One row of a comparison: the same settings run with each seed. The central index has no costs."""

    label: str
    metrics: list[pa.Table]
    costs: list[pa.Table]
    sampled_share: float | None = None

    @cached_property
    def by_query(self) -> dict[str, dict[str, float]]:
        """The mean over seeds, by measure and query."""
        # Arrow's own grouping would import pandas, which takes longer than a cached run.
        values: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
        for row in pa.concat_tables(self.metrics).to_pylist():
            values[row["measure"]][row["query_id"]].append(row["value"])
        return {
            measure: {query: fmean(seeds) for query, seeds in by_query.items()}
            for measure, by_query in values.items()
        }

    def mean(self, measure: str) -> float:
        """The mean over queries. A count such as NumRet is summed instead."""
        return overall(measure, self.by_query[measure].values())

    def cost(self, name: str) -> float | None:
        return float(np.mean(pa.concat_tables(self.costs)[name].to_pylist())) if self.costs else None

    def spread(self, measure: str) -> float | None:
        """The standard deviation of the seeds' means."""
        by_seed = [System("", [table], []).mean(measure) for table in self.metrics]
        return float(np.std(by_seed, ddof=1)) if len(by_seed) > 1 else None

    def differences(self, baseline: "System", measure: str) -> Floats:
        own, other = self.by_query[measure], baseline.by_query[measure]
        return np.array([own[query] - other[query] for query in own if query in other]).round(12)


Matched = Mapping[str, System]
"""The baselines of the rows that have their own, by label. A row that is its own baseline is not tested."""


def paired(
    systems: Sequence[System], baseline: System, matched: Matched | None
) -> list[tuple[System, System]]:
    """Pair each system with its baseline, which is `baseline` unless `matched` gives it another."""
    return [(system, (matched or {}).get(system.label, baseline)) for system in systems]


def means(system: System) -> dict[str, Any]:
    """A system's row of measures and costs."""
    measures = {name: system.mean(name) for name in system.by_query}
    return {"system": system.label, **measures, **{name: system.cost(name) for name in COSTS}}


def compare(
    systems: list[System], baseline: System, measure: str, test: str, matched: Matched | None = None
) -> list[dict[str, Any]]:
    """A row for each system. `p` is corrected by Holm's method over all rows."""
    rows = []
    for system, other in paired(systems, baseline, matched):
        row: dict[str, Any] = {"system": system.label}
        row |= {name: system.mean(name) for name in system.by_query}
        row |= dict.fromkeys(("change", "p", "wins", "ties", "losses"))
        if system is not other and len(gaps := system.differences(other, measure)):
            row["change"] = system.mean(measure) / other.mean(measure) - 1 if other.mean(measure) else None
            row |= {
                "p": TESTS[test](gaps),
                "wins": int((gaps > 0).sum()),
                "ties": int((gaps == 0).sum()),
                "losses": int((gaps < 0).sum()),
            }
        row |= {"seed_sd": system.spread(measure), **{name: system.cost(name) for name in COSTS}}
        rows.append(row | {"share_sampled": system.sampled_share})
    tested: list[dict[str, Any]] = [row for row in rows if row["p"] is not None]
    for row, p in zip(tested, holm([row["p"] for row in tested]), strict=True):
        row["p"] = p
    return rows


def best_cells(rows: Rows) -> set[CellKey]:
    """The cells with each column's best printed value, among real systems. A column of ties has none."""
    real_rows = [row for row in rows if not is_reference(row["system"])]
    cells = set()
    for name in filter(_is_ranked, rows[0]):
        values = {row["system"]: row[name] for row in real_rows if row[name] is not None}
        printed = {label: as_cell(name, value) for label, value in values.items()}
        if len(set(printed.values())) > 1:
            choose = min if name in _LOWER_IS_BETTER else max
            best = as_cell(name, choose(values.values()))
            cells |= {(label, name) for label, text in printed.items() if text == best}
    return cells


def significant(
    systems: Sequence[System], baseline: System, test: str, matched: Matched | None = None
) -> Signs:
    """The differences from the baseline that pass the test, with Holm's correction within each measure."""
    signs = {}
    pairs = paired(systems, baseline, matched)
    for measure in baseline.by_query:
        gaps = {one.label: one.differences(other, measure) for one, other in pairs if one is not other}
        tested = {label: found for label, found in gaps.items() if len(found)}
        corrected = holm([TESTS[test](found) for found in tested.values()])
        for (label, found), p in zip(tested.items(), corrected, strict=True):
            if p < LEVEL:
                signs[label, measure] = 1 if found.sum() > 0 else -1
    return signs


def _is_ranked(name: str) -> bool:
    """Whether a column has a best value. A higher count, such as NumRet, is neither better nor worse."""
    return name not in _UNRANKED and not name.lower().startswith("num")

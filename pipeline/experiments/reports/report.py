"""One self-contained HTML page about a comparison."""

import base64
import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from importlib import resources

from .charts import Chart, Points, charts_of
from .figures import figure_files, figure_name
from .labels import group_label, is_reference
from .significance import COST_COLUMNS, LEVEL, CellKey, Signs, System, best_cells
from .tables import Rows, as_cell, filled_columns, heading

_MOST_COLUMNS = 13
"""A table with more columns is continued in a second table below it."""


@dataclass(frozen=True)
class Detail:
    """What one system did: its selection recall by k, and for some queries its results and fitted lines."""

    label: str
    recall: Points
    results: dict[str, Rows]
    fits: dict[str, Rows]
    values: Mapping[str, float] = field(default_factory=dict)
    """The tested measure of the results that are shown, by query."""


@dataclass(frozen=True)
class Setup:
    """What a reader needs to know of an experiment, and to repeat it."""

    data: str = ""
    fixed: Mapping[str, str] = field(default_factory=dict)
    varied: Mapping[str, Sequence[str]] = field(default_factory=dict)
    command: str = ""
    tested: str = ""
    """The baseline and the test, in words."""
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class _Table:
    rows: Rows
    columns: Sequence[str]
    best: Collection[CellKey]


@dataclass(frozen=True)
class Report:
    """The tables, charts and example queries of a comparison."""

    rows: Rows
    systems: list[System]
    baseline: System
    measure: str
    details: list[Detail]
    queries: dict[str, str]
    side_tables: dict[str, Rows] = field(default_factory=dict)
    """The secondary tables, by title."""
    setup: Setup = Setup()
    signs: Signs = field(default_factory=dict)
    unranked: Collection[str] = ()
    """The titles of the side tables in which no value is better than another."""

    @cached_property
    def charts(self) -> list[Chart]:
        """The charts that have something to show."""
        recalls = {detail.label: detail.recall for detail in self.details}
        return charts_of(self.systems, self.baseline, self.measure, recalls)

    def html(self, figures: Mapping[str, bytes] | None = None) -> str:
        """Render the page. `figures` has the charts' files, if they are drawn already."""
        import jinja2

        files = figure_files(self.charts) if figures is None else figures
        images = [base64.b64encode(files[figure_name(one.name, "svg")]).decode() for one in self.charts]
        filled = filled_columns(self.rows)[1:]
        costs = [name for name in filled if name in COST_COLUMNS]
        spending = [row for row in self.rows if any(row[name] is not None for name in costs)]
        template = resources.files(__package__).joinpath("report.html").read_text(encoding="utf-8")
        environment = jinja2.Environment(autoescape=True, trim_blocks=True)
        environment.globals |= {"cell": as_cell, "heading": heading, "is_reference": is_reference}
        return environment.from_string(template).render(
            report=self,
            setup=self.setup,
            level=LEVEL,
            summary=_tables(self.rows, [name for name in filled if name not in costs]),
            costs=_tables(_merge_equal_rows(spending, costs), costs),
            beside={title: self._side_table(title) for title in self.side_tables},
            figures=list(zip(self.charts, images, strict=True)),
        )

    def _side_table(self, title: str) -> list[_Table]:
        rows = self.side_tables[title]
        columns = filled_columns(rows)[1:]
        return _tables(_merge_equal_rows(rows, columns), columns, ranked=title not in self.unranked)


def _tables(rows: Rows, columns: Sequence[str], ranked: bool = True) -> list[_Table]:
    """Split the columns evenly among as few tables as possible."""
    if not columns:
        return []
    best = best_cells(rows) if ranked else set()
    each = math.ceil(len(columns) / math.ceil(len(columns) / _MOST_COLUMNS))
    return [_Table(rows, columns[start : start + each], best) for start in range(0, len(columns), each)]


def _merge_equal_rows(rows: Rows, columns: Sequence[str]) -> Rows:
    alike = defaultdict(list)
    for row in rows:
        alike[is_reference(row["system"]), *(row[name] for name in columns)].append(row)
    everyone = [row["system"] for row in rows]
    return [
        group[0] | {"system": group_label([row["system"] for row in group], everyone)}
        for group in alike.values()
    ]

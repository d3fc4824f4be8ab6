"""One self-contained HTML page about a comparison."""

import base64
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from importlib import resources

from .charts import Chart, Points, charts_of
from .figures import figure_files, figure_name
from .labels import is_reference
from .row_settings import RowSettings, column_name, own_columns, setting_cells, without_repeats
from .significance import COST_COLUMNS, LEVEL, CellKey, Matched, Signs, System, best_cells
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
    settings: RowSettings

    @property
    def row_headings(self) -> list[str]:
        """The headings of the columns that tell the rows apart."""
        return [column_name(name, self.columns) for name in own_columns(self.settings)] or ["System"]

    def row_cells(self, label: str) -> list[str]:
        """A row's cells in those columns. A central index has one, which spans them."""
        return setting_cells(label, self.settings) if label in self.settings else [label]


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
    main_columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The columns that a side table shows until the reader asks for all, by title."""
    settings: RowSettings = field(default_factory=dict)
    matched: Matched = field(default_factory=dict)

    @property
    def baselines(self) -> set[str]:
        """The labels of the rows that others are tested against."""
        others = {baseline.label for label, baseline in self.matched.items() if baseline.label != label}
        return others or {self.baseline.label}

    @cached_property
    def charts(self) -> list[Chart]:
        """The charts that have something to show."""
        recalls = {detail.label: detail.recall for detail in self.details}
        return charts_of(self.systems, self.baseline, self.measure, recalls, self.matched)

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
            summary=_tables(self.rows, [name for name in filled if name not in costs], self.settings),
            costs=self._without_repeats(spending, costs),
            beside={title: self._side_table(title) for title in self.side_tables},
            figures=list(zip(self.charts, images, strict=True)),
        )

    def _side_table(self, title: str) -> tuple[list[_Table], list[_Table]]:
        """The table of the main columns, and that of all columns if there are more."""
        rows = self.side_tables[title]
        columns = filled_columns(rows)[1:]
        main = self.main_columns.get(title, columns)
        ranked = title not in self.unranked
        whole = self._without_repeats(rows, columns, ranked) if len(main) < len(columns) else []
        return self._without_repeats(rows, main, ranked), whole

    def _without_repeats(self, rows: Rows, columns: Sequence[str], ranked: bool = True) -> list[_Table]:
        rows, settings = without_repeats(rows, columns, self.settings)
        return _tables(rows, columns, settings, ranked)


def _tables(rows: Rows, columns: Sequence[str], settings: RowSettings, ranked: bool = True) -> list[_Table]:
    """Split the columns evenly among as few tables as possible."""
    if not columns:
        return []
    best = best_cells(rows) if ranked else set()
    each = math.ceil(len(columns) / math.ceil(len(columns) / _MOST_COLUMNS))
    return [
        _Table(rows, columns[start : start + each], best, settings) for start in range(0, len(columns), each)
    ]

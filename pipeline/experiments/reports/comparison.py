"""What a grid shows: each row against a baseline, as tables and a report."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path

import pyarrow as pa

from ...core.files import replacing
from ...core.method import format_value
from ...core.settings import FIELDS
from ...store.artifact import write_parquet
from ..command import command_warnings, values_of
from ..outcome import CENTRALS, Outcome, system_of
from ..question import Question
from ..result import Result
from .description import data_of, fixed_settings
from .details import detail_of, shown_queries
from .figures import FIGURES, figure_files
from .latex import PaperTable
from .marks import SPENT, Signs, best_places, significant
from .output import replacing_files
from .report import Detail, Report, Setup
from .side_tables import TITLES, main_columns, side_tables
from .significance_table import System, compare
from .single import as_flags
from .tables import Rows, as_csv, as_markdown

_STEMS = ("table", *(f"table-{name}" for name in TITLES))
_TABLES = tuple(f"{stem}.{ending}" for stem in _STEMS for ending in ("csv", "md", "tex"))
FILES = ("results.parquet", "report.html", *_TABLES, *FIGURES)
"""All that a comparison may write."""
_MOST_MEASURES = 4
_USUAL_MEASURES = ("P@10", "nDCG@10", "AP")
_USUAL_COSTS = ("results", "downloads")
_UNRANKED = "defaults"


class Comparison(Result):
    """The rows of a grid, each tested against the baseline. `defaults` names those that differ."""

    def __init__(
        self, outcomes: Mapping[str, Sequence[Outcome]], question: Question, defaults: Sequence[str] = ()
    ) -> None:
        super().__init__(outcomes)
        self._defaults = defaults
        self._question = question
        self._federated = {label: found for label, found in outcomes.items() if label not in CENTRALS}
        self._everything = [outcome for found in self._federated.values() for outcome in found]

    def save(self, folder: str | Path) -> None:
        """Write results.parquet, each table as CSV, Markdown and LaTeX, the figures and report.html."""
        report = self._report()
        figures = figure_files(report.charts, Path(folder))
        texts = {"report.html": report.html(figures)}
        tables = {"table": self._paper_table()}
        tables |= {f"table-{name}": self._side_paper_table(name) for name in self._side_tables}
        for stem, table in tables.items():
            forms = {"csv": as_csv(table.rows), "md": as_markdown(table.rows), "tex": table.latex()}
            texts |= {f"{stem}.{ending}": text for ending, text in forms.items()}
        contents = figures | {name: text.encode() for name, text in texts.items()}
        tidy = pa.concat_tables(map(_with_settings, self._everything), promote_options="default")
        with replacing_files(Path(folder), FILES) as scratch:
            write_parquet(tidy, scratch / "results.parquet")
            for name, content in contents.items():
                with replacing(scratch / name) as stream:
                    stream.write(content)

    @cached_property
    def _side_tables(self) -> dict[str, Rows]:
        return side_tables(self._federated, self._defaults)

    @cached_property
    def _systems(self) -> dict[str, System]:
        return {label: system_of(label, outcomes) for label, outcomes in self._outcomes.items()}

    @property
    def _baseline(self) -> System:
        """The first row stands in for a baseline that failed."""
        return self._systems.get(self._question.baseline) or self._systems[self.systems[0]]

    @cached_property
    def _rows(self) -> Rows:
        question = self._question
        return compare(list(self._systems.values()), self._baseline, question.measure, question.test)

    @property
    def _heading(self) -> list[str]:
        data = dict.fromkeys(as_flags(outcome.settings, ()) for outcome in self._everything)
        question = self._question
        tested = f"{question.measure} against {self._baseline.label}; {question.test} test, Holm-corrected"
        return ["; ".join(data), tested]

    @cached_property
    def _columns(self) -> list[str]:
        """Those of table.tex: unless they were chosen, a few measures and the costs that differ."""
        if self._question.columns:
            return list(self._question.columns)
        measures = list(self._baseline.by_query)
        if len(measures) > _MOST_MEASURES:
            usual = [name for name in measures if name in _USUAL_MEASURES] or measures[: _MOST_MEASURES - 1]
            measures = list(dict.fromkeys([*usual, self._question.measure]))
        differing = [name for name in _USUAL_COSTS if len({row[name] for row in self._rows} - {None}) > 1]
        return [*measures, *differing]

    @cached_property
    def _signs(self) -> Signs:
        return significant(list(self._systems.values()), self._baseline, self._question.test)

    @cached_property
    def _setup(self) -> Setup:
        question = self._question
        given = [cell.settings for cell in question.cells]
        values = {name: values_of(given, name) for name in FIELDS}
        test = f"by a two-sided paired {question.test} test with Holm's correction in each column"
        return Setup(
            data=data_of(self._everything),
            fixed=fixed_settings(self._everything),
            varied={name: found for name, found in values.items() if len(found) > 1},
            command=question.command,
            tested=f"the baseline ({self._baseline.label}), {test}" if len(self._systems) > 1 else "",
            warnings=[*self._caveats(), *command_warnings(given)],
            notes=self.notes,
        )

    def _caveats(self) -> list[str]:
        sentences = []
        for label, planned in Counter(self._question.cells.values()).items():
            finished = len(self._federated.get(label, ()))
            if not finished:
                sentences.append(f"{label} failed, and has no row.")
            elif finished < planned:
                sentences.append(f"{label} failed under {planned - finished} of its {planned} seeds.")
        if self._question.baseline not in self._systems:
            sentences.append(f"{self._baseline.label} stands in for the baseline, {self._question.baseline}.")
        if self._differ_in("queries") and self._differ_in("judgments"):
            sentences.append("The rows differ in topics and judgments, yet tests pair their queries by id.")
        return sentences

    def _differ_in(self, part: str) -> bool:
        return len({outcome.context.input(part) for outcome in self._everything}) > 1

    @cached_property
    def _row_settings(self) -> dict[str, dict[str, str]]:
        """By marked label, the values of the settings that vary. The last carries the marks."""
        names = [name for name in self._setup.varied if name != "seed"] or ["merger"]
        rows = {}
        for cell, label in self._question.cells.items():
            values = {name: format_value(getattr(cell.settings, name)) for name in names}
            if label in self._systems:
                marked = self._systems[label].label
                values[names[-1]] += marked.removeprefix(label)
                rows[marked] = values
        return rows

    def _caption(self, subject: str) -> str:
        seeds = len(self._setup.varied.get("seed", ()))
        averaged = f", averaged over {seeds} seeds" if seeds else ""
        return " ".join([f"{subject} on {self._setup.data}{averaged}.", *self._caveats()])

    def _paper_table(self) -> PaperTable:
        has_cost = any(name in SPENT for name in self._columns)
        has_measure = any(name in self._baseline.by_query for name in self._columns)
        return PaperTable(
            self._rows,
            self._columns,
            self._row_settings,
            caption=self._caption("Effectiveness and costs per query" if has_cost else "Effectiveness"),
            label="tab:results",
            best=best_places(self._rows),
            signs=self._signs,
            tested=self._setup.tested if has_measure else "",
        )

    def _side_paper_table(self, name: str) -> PaperTable:
        rows = self._side_tables[name]
        best = set() if name == _UNRANKED else best_places(rows)
        caption = f"{TITLES[name]}. {self._caption('Measured')}"
        return PaperTable(rows, main_columns(rows), self._row_settings, caption, f"tab:{name}", best)

    def _report(self) -> Report:
        first, question = self._everything[0], self._question
        queries = shown_queries(first.artifacts["queries"], first.settings.max_queries, question.queries)
        return Report(
            self._rows,
            list(self._systems.values()),
            self._baseline,
            question.measure,
            [self._detail(label, list(queries)) for label in self._outcomes],
            queries,
            side_tables={TITLES[name]: rows for name, rows in self._side_tables.items()},
            setup=self._setup,
            signs=self._signs,
            unranked=[TITLES[_UNRANKED]],
        )

    def _detail(self, label: str, query_ids: list[str]) -> Detail:
        """A row with other topics than the first shows no query: the same ids mean something else there."""
        outcomes = self._outcomes[label]
        is_alike = outcomes[0].context.input("queries") == self._everything[0].context.input("queries")
        shown = query_ids if is_alike else []
        return detail_of(self._systems[label].label, outcomes, shown, self._question.measure)


def _with_settings(outcome: Outcome) -> pa.Table:
    table = outcome.metrics
    for name, value in vars(outcome.settings).items():
        table = table.append_column(name, pa.repeat(value, len(table)))
    return table

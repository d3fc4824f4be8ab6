"""The result of a grid: each row compared with a baseline, as tables and a report."""

import os
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from pathlib import Path
from statistics import fmean

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ..core.errors import unknown_name
from ..core.files import replacing
from ..core.method import format_value
from ..core.settings import FIELDS
from ..evaluation.selection import selection_measures
from ..store.artifact import Artifact, write_parquet
from .merger_result import as_flags
from .outcome import CENTRALS, Outcome, system_of
from .question import Question, command_warnings, values_of
from .reports.charts import Points
from .reports.figures import FIGURES, figure_files
from .reports.latex import PaperTable
from .reports.output import replacing_files
from .reports.report import Detail, Report, Setup
from .reports.row_settings import RowSettings, for_analysis, for_display
from .reports.significance import COST_COLUMNS, Matched, Signs, System, best_cells, compare, significant
from .reports.tables import Rows, as_csv, as_markdown
from .result import Result
from .side_tables import TITLES, main_columns, side_tables
from .stages.select import judged_rankings

_DATA_PHRASES = {
    "dataset": "{}",
    "corpus": "{}",
    "federation": "the sources of {}",
    "runs": "the runs in {}",
}
_QUERIES = 10
_RESULTS = 10
_CHARACTERS = 160
_LARGEST_K = 20
_MOST_SUGGESTED = 100
_STEMS = ("table", *(f"table-{name}" for name in TITLES))
_TABLES = tuple(f"{stem}.{ending}" for stem in _STEMS for ending in ("csv", "md", "tex"))
FILES = ("results.parquet", "report.html", *_TABLES, *FIGURES)
"""Every file that a comparison may write."""
_MOST_MEASURES = 4
_USUAL_MEASURES = ("P@10", "nDCG@10", "AP")
_USUAL_COSTS = ("results", "downloads")
_UNRANKED = "defaults"


def data_of(outcomes: Sequence[Outcome]) -> str:
    """Describe each dataset, with its number of documents and of judged queries."""
    return "; ".join(dict.fromkeys(map(_data, outcomes)))


def fixed_settings(outcomes: Sequence[Outcome]) -> dict[str, str]:
    """The settings that a stage read and that all rows share, except those that are off or unset."""
    read = {name for outcome in outcomes for name in outcome.artifacts["evaluate"].manifest["settings"]}
    settings = [outcome.settings for outcome in outcomes]
    shared = [name for name in FIELDS if name in read and len(values_of(settings, name)) == 1]
    values = {name: getattr(settings[0], name) for name in shared if name != "measures"}
    return {name: format_value(value) for name, value in values.items() if value or name == "seed"}


def _data(outcome: Outcome) -> str:
    given = {name: getattr(outcome.settings, name) for name in _DATA_PHRASES}
    names = [_DATA_PHRASES[name].format(_short(path)) for name, path in given.items() if path]
    queries = len(set(outcome.metrics["query_id"].to_pylist()))
    counts = [f"{outcome.context.documents:,} documents"] if outcome.context.documents else []
    judged = "judged" if outcome.context.is_judged else "unjudged"
    counts.append(f"{queries:,} {judged} {'query' if queries == 1 else 'queries'}")
    return f"{' with '.join(names)} ({', '.join(counts)})"


def _short(path: str) -> str:
    return path if path.startswith("irds:") else os.path.basename(os.path.abspath(path))


def shown_queries(queries: Artifact, max_queries: int | None, wanted: Sequence[str]) -> dict[str, str]:
    """The texts of the wanted queries, or else of the first few, by id."""
    rows = queries.read("queries").slice(0, max_queries).to_pylist()
    texts = {row["query_id"]: row["text"] for row in rows}
    for id in set(wanted) - texts.keys():
        raise unknown_name("--query", id, list(texts)[:_MOST_SUGGESTED])
    return {id: texts[id] for id in wanted or list(texts)[:_QUERIES]}


def detail_of(label: str, outcomes: Sequence[Outcome], query_ids: list[str], measure: str) -> Detail:
    """These queries' top results and fitted lines for the first seed, and the recall over all seeds."""
    outcome = outcomes[0]
    shown = pc.field("query_id").isin(pa.array(query_ids, pa.string()))
    run = outcome.ranking.read("run").filter(shown & (pc.field("rank") <= _RESULTS)).to_pylist()
    judged = outcome.artifacts["judgments"].read("judgments").filter(shown).to_pylist()
    grades = {(row["query_id"], row["doc_id"]): row["relevance"] for row in judged}
    texts = _text_previews(outcome, [row["doc_id"] for row in run])
    for row in run:
        row["grade"] = grades.get((row["query_id"], row["doc_id"]), "")
        row["text"] = texts.get(row["doc_id"], "")
    results: dict[str, Rows] = {id: [] for id in query_ids} | _by_query(run)
    measured = outcome.metrics.filter(shown & (pc.field("measure") == measure)).to_pylist()
    values = {row["query_id"]: row["value"] for row in measured}
    if "merge" not in outcome.artifacts:
        return Detail(label, [], results, {}, values)
    fits = outcome.ranking.read("fits").filter(shown).to_pylist()
    return Detail(label, _recall(outcomes), results, _by_query(fits), values)


def _text_previews(outcome: Outcome, doc_ids: list[str]) -> dict[str, str]:
    if "corpus" not in outcome.artifacts:
        return {}
    listed = pc.field("doc_id").isin(pa.array(doc_ids, pa.string()))
    documents = pq.read_table(outcome.artifacts["corpus"].files("documents")[0], filters=listed)
    return {row["doc_id"]: f"{row['title']} {row['text']}"[:_CHARACTERS] for row in documents.to_pylist()}


def _recall(outcomes: Sequence[Outcome]) -> Points:
    by_cutoff = defaultdict(list)
    for outcome in outcomes:
        holdings = "runs" if outcome.settings.runs else "partition"
        if holdings in outcome.artifacts:
            for k, recall in _recall_of(*(outcome.artifacts[n] for n in ("select", holdings, "judgments"))):
                by_cutoff[k].append(recall)
    return [(k, fmean(found)) for k, found in by_cutoff.items()]


@lru_cache  # Rows that differ in merging share a selection.
def _recall_of(select: Artifact, partition: Artifact, judgments: Artifact) -> Points:
    cutoffs = list(range(1, min(partition.rows("collections"), _LARGEST_K) + 1))
    rankings = judged_rankings(select, partition, judgments)
    measures = [selection_measures(ranking.relevant, cutoffs) for ranking in rankings]
    return [(k, fmean(one[f"R@{k}"] for one in measures)) for k in cutoffs if measures]


def _by_query(rows: Rows) -> dict[str, Rows]:
    grouped = defaultdict(list)
    for row in rows:
        grouped[row["query_id"]].append(row)
    return grouped


class Comparison(Result):
    """The rows of a grid, each tested against the baseline.

    `defaults` names the settings whose default values differ between the rows.
    """

    def __init__(
        self, outcomes: Mapping[str, Sequence[Outcome]], question: Question, defaults: Sequence[str] = ()
    ) -> None:
        super().__init__(outcomes)
        self._defaults = defaults
        self._question = question
        self._federated = {label: found for label, found in outcomes.items() if label not in CENTRALS}
        self._federated_outcomes = [outcome for found in self._federated.values() for outcome in found]

    def save(self, folder: str | Path) -> None:
        """Write results.parquet, each table as CSV, Markdown and LaTeX, the figures and report.html."""
        report = self._report()
        figures = figure_files(report.charts, Path(folder))
        texts = {"report.html": report.html(figures)}
        tables = {"table": (self._analysis_rows, self._paper_table())}
        for name, rows in self._side_tables.items():
            tables[f"table-{name}"] = (for_analysis(rows, self._row_settings), self._side_paper_table(name))
        for stem, (whole, shown) in tables.items():
            markdown = as_markdown(for_display(shown.rows, shown.settings))
            forms = {"csv": as_csv(whole), "md": markdown, "tex": shown.latex()}
            texts |= {f"{stem}.{ending}": text for ending, text in forms.items()}
        contents = figures | {name: text.encode() for name, text in texts.items()}
        measured = (_with_settings(label, one) for label, found in self._outcomes.items() for one in found)
        tidy = pa.concat_tables(measured, promote_options="default")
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
        """The baseline system, or the first row if the baseline failed."""
        return self._systems.get(self._question.baseline) or self._systems[self.systems[0]]

    @cached_property
    def _matched(self) -> Matched:
        """Each row's own baseline. A row whose baseline failed is its own, and so is not tested."""
        return {
            self._systems[label].label: self._systems.get(baseline, self._systems[label])
            for label, baseline in self._question.matched.items()
            if label in self._systems
        }

    @property
    def _baseline_in_words(self) -> str:
        if not self._matched:
            return self._baseline.label
        central = f"; for a central index, {self._baseline.label}" if self._outcomes.keys() & CENTRALS else ""
        return f"{self._question.matched_by} with the same other settings{central}"

    @property
    def _analysis_rows(self) -> Rows:
        """If the rows have different baselines, the last column names each row's."""
        rows = super()._analysis_rows
        if not self._matched:
            return rows
        baselines = [self._matched.get(row["system"], self._baseline).label for row in rows]
        return [
            row | {"baseline": None if label == row["system"] else label}
            for row, label in zip(rows, baselines, strict=True)
        ]

    @cached_property
    def _rows(self) -> Rows:
        question = self._question
        systems = list(self._systems.values())
        return compare(systems, self._baseline, question.measure, question.test, self._matched)

    @property
    def _heading(self) -> list[str]:
        data = dict.fromkeys(as_flags(outcome.settings, ()) for outcome in self._federated_outcomes)
        question = self._question
        tested = f"{question.measure} against {self._baseline_in_words}; {question.test} test, Holm-corrected"
        return ["; ".join(data), tested]

    @cached_property
    def _columns(self) -> list[str]:
        """The columns of table.tex: the user's choice, or else a few measures and the costs that differ."""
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
        return significant(list(self._systems.values()), self._baseline, self._question.test, self._matched)

    @cached_property
    def _setup(self) -> Setup:
        question = self._question
        given = [cell.settings for cell in question.cells]
        values = {name: values_of(given, name) for name in FIELDS}
        test = f"by a two-sided paired {question.test} test with Holm's correction in each column"
        return Setup(
            data=data_of(self._federated_outcomes),
            fixed=fixed_settings(self._federated_outcomes),
            varied={name: found for name, found in values.items() if len(found) > 1},
            command=question.command,
            tested=f"the baseline ({self._baseline_in_words}), {test}" if len(self._systems) > 1 else "",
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
        matched = self._question.matched
        for label in self._federated:
            if matched.get(label, label) not in self._systems:
                sentences.append(f"{label} is not tested, because its baseline has no row.")
        has_no_match = self._systems.keys() - matched.keys()
        if has_no_match and self._question.baseline not in self._systems:
            sentences.append(f"{self._baseline.label} stands in for the baseline, {self._question.baseline}.")
        if self._differ_in("queries") and self._differ_in("judgments"):
            sentences.append("The rows differ in topics and judgments, yet tests pair their queries by id.")
        return sentences

    def _differ_in(self, part: str) -> bool:
        return len({outcome.context.input(part) for outcome in self._federated_outcomes}) > 1

    @cached_property
    def _row_settings(self) -> RowSettings:
        names = [name for name in self._setup.varied if name != "seed"] or ["merger"]
        return {
            self._systems[label].label: {name: getattr(cell.settings, name) for name in names}
            for cell, label in self._question.cells.items()
            if label in self._systems
        }

    def _caption(self, subject: str) -> str:
        seeds = len(self._setup.varied.get("seed", ()))
        averaged = f", averaged over {seeds} seeds" if seeds else ""
        return " ".join([f"{subject} on {self._setup.data}{averaged}.", *self._caveats()])

    def _paper_table(self) -> PaperTable:
        has_cost = any(name in COST_COLUMNS for name in self._columns)
        has_measure = any(name in self._baseline.by_query for name in self._columns)
        return PaperTable(
            self._rows,
            self._columns,
            self._row_settings,
            caption=self._caption("Effectiveness and costs per query" if has_cost else "Effectiveness"),
            label="tab:results",
            best=best_cells(self._rows),
            signs=self._signs,
            tested=self._setup.tested if has_measure else "",
        )

    def _side_paper_table(self, name: str) -> PaperTable:
        rows, settings = self._abridged(name)
        best = set() if name == _UNRANKED else best_cells(rows)
        caption = f"{TITLES[name]}. {self._caption('Measured')}"
        return PaperTable(rows, list(rows[0])[1:], settings, caption, f"tab:{name}", best)

    def _report(self) -> Report:
        first, question = self._federated_outcomes[0], self._question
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
            main_columns={TITLES[name]: main_columns(name, rows) for name, rows in self._side_tables.items()},
            settings=self._row_settings,
            matched=self._matched,
        )

    def _detail(self, label: str, query_ids: list[str]) -> Detail:
        """One row's details.

        A row whose topics differ from the first row's shows no queries, as the ids clash.
        """
        outcomes = self._outcomes[label]
        is_alike = outcomes[0].context.input("queries") == self._federated_outcomes[0].context.input(
            "queries"
        )
        shown = query_ids if is_alike else []
        return detail_of(self._systems[label].label, outcomes, shown, self._question.measure)


def _with_settings(label: str, outcome: Outcome) -> pa.Table:
    """The measures with a column for each setting. A central index has only those that it depends on."""
    table = outcome.metrics
    read = outcome.artifacts["evaluate"].manifest["settings"]
    for name, value in vars(outcome.settings).items():
        applies = label not in CENTRALS or name in read
        table = table.append_column(name, pa.repeat(value if applies else None, len(table)))
    return table.append_column("system", pa.repeat(label, len(table)))

"""Computes the effectiveness measures of a run, with ir_measures."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from statistics import fmean
from subprocess import SubprocessError
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Ints
from ..core.arrow import dictionary_encoded
from ..core.errors import InputError
from .duplicates import without_later_copies
from .measure_names import MEASURES, NormalisedPrecision, parsed_measure

_IGNORE_UNJUDGED_TAIL = ("P", "R", "AP", "nDCG", "RR", "Rprec", "Success")
"""The measures that do not depend on the results below the last judged one."""
_DEPEND_ONLY_ON_JUDGMENTS = ("NumQ", "NumRel")
_MIN_JUDGED_SHARE = 0.02
_HIGHEST_GDEVAL_GRADE = 4
"""The limit of the TREC Web track's script, with which ir_measures computes ERR and exponential nDCG@k."""


def evaluate(
    run: pa.Table,
    judgments: pa.Table,
    measures: Sequence[str] = MEASURES,
    note: Callable[[str], None] = lambda text: None,
    pages: Mapping[str, int] | None = None,
) -> pa.Table:
    """Return a table with a row for each judged query and measure.

    The run must have ranks. A judged query that is missing from it scores 0. `pages` maps the ids of
    duplicates to their page, of which only the first copy in a query's results can be relevant.
    """
    parsed = {name: parsed_measure(name) for name in measures}
    grades = set(pc.unique(judgments["relevance"]).to_pylist())
    for name, measure in parsed.items():
        _check_grades(name, measure, grades, note)
    if pages:
        judgments = without_later_copies(run, judgments, pages, note)
    ranking = _JudgedRanking(run, judgments)
    if id_warning := ranking.id_warning():
        note(id_warning)
    plain = [measure for measure in parsed.values() if _is_plain(measure)]
    found = ranking.values(plain) if plain else {}
    # Each gets its own call, because ir_measures lets `gains` and `judged_only` affect the other measures.
    for measure in parsed.values():
        if not _is_plain(measure):
            found |= ranking.values([measure])
    by_measure = [found[measure] for measure in parsed.values()]
    return pa.table(
        {
            "query_id": [query_id for query_id in ranking.numbers for _ in parsed],
            "measure": list(parsed) * len(ranking.numbers),
            "value": [own.get(number, 0.0) for number in ranking.numbers.values() for own in by_measure],
        }
    )


def overall(measure: str, values: Iterable[float]) -> float:
    """Return the mean over queries, or the sum for a count such as NumRet, as trec_eval does."""
    return sum(values) if measure.lower().startswith("num") else fmean(values)


def deeper_than(depth: int, measures: Iterable[str]) -> list[str]:
    """Return the measures whose cutoff is greater than `depth`."""
    return [name for name in measures if parsed_measure(name).params.get("cutoff", 0) > depth]


def _check_grades(name: str, measure: Any, grades: set[int], note: Callable[[str], None]) -> None:
    """Refuse a grade that is above the measure's scale, and mention those that its `gains` leave out."""
    highest = max(grades, default=0)
    limit = measure.params.get("max_rel")
    advice = f"set max_rel={highest}"
    if measure.NAME == "ERR":
        limit = _HIGHEST_GDEVAL_GRADE
        advice = f"map the grades to 0 to {limit} in the judgments, or use nDCG"
    elif measure.params.get("dcg") == "exp-log2" and "cutoff" in measure.params:
        limit = _HIGHEST_GDEVAL_GRADE
        advice = "give each grade its gain instead, as in nDCG(gains={1:1,2:3,5:31})@10"
    if limit is not None and highest > limit:
        raise InputError(
            f"--measures: the grade {highest} is too high for {name}, which allows up to {limit}; {advice}"
        )
    gains = measure.params.get("gains")
    if gains and (unlisted := sorted(grade for grade in grades if grade > 0 and grade not in gains)):
        note(f"{name} has no gain for the grades {unlisted}, so each of these is its own gain")


def _is_plain(measure: Any) -> bool:
    """Return whether the measure ignores the unjudged tail and has no parameter except a cutoff."""
    return measure.NAME in _IGNORE_UNJUDGED_TAIL and measure.params.keys() <= {"cutoff"}


class _JudgedRanking:
    """A run and its judgments in a form that every provider can read: generated ids and no tied scores."""

    def __init__(self, run: pa.Table, judgments: pa.Table) -> None:
        query_ids = dict.fromkeys(judgments["query_id"].to_pylist())
        self.numbers = {query_id: str(number) for number, query_id in enumerate(query_ids, 1)}
        self._run = run
        self._judgments = judgments
        queries = _positions(run["query_id"], pa.array(list(query_ids), pa.string()))
        self._results = _result_counts(queries)
        self._grades: dict[str, dict[str, int]] = defaultdict(dict)
        for row, (query_id, grade) in enumerate(_rows(judgments, "query_id", "relevance")):
            self._grades[self.numbers[query_id]][f"j{row}"] = grade
        self._label_at: dict[str, dict[int, str]] = defaultdict(dict)
        results, rows = _judged_results(queries, run["doc_id"], judgments)
        ranks = run["rank"].take(results).to_pylist()
        for query, rank, row in zip(queries[results].tolist(), ranks, rows.tolist(), strict=True):
            self._label_at[str(query + 1)][rank] = f"j{row}"

    def id_warning(self) -> str:
        """Return a warning if almost none of the results that could be judged are, or else ""."""
        possible = sum(min(count, len(self._grades[number])) for number, count in self._results.items())
        found = sum(map(len, self._label_at.values()))
        if found >= _MIN_JUDGED_SHARE * possible:
            return ""
        answered = [query_id for query_id, number in self.numbers.items() if number in self._results]
        query_id = min(answered, key=lambda query_id: len(self._label_at.get(self.numbers[query_id], ())))
        result = _first_document(self._run, query_id)
        judged = _first_document(self._judgments, query_id)
        return (
            f"hardly any judged document is among the results ({found}); check that the ids match. "
            f"For query {query_id} the run has {result!r} and the judgments have {judged!r}"
        )

    def values(self, measures: list[Any]) -> dict[Any, dict[str, float]]:
        """Compute the measures, and return their values by measure and query number."""
        import ir_measures

        if isinstance(measures[0], NormalisedPrecision):
            return {measure: self._normalised_precision(measure.cutoff) for measure in measures}
        lengths = self._lengths(measures[0])
        unjudged = [f"u{rank}" for rank in range(max(lengths.values(), default=0))]
        scores = {number: self._scores(number, unjudged[:length]) for number, length in lengths.items()}
        try:
            metrics = list(ir_measures.iter_calc(measures, dict(self._grades), scores))
        except (ArithmeticError, AssertionError, OSError, SubprocessError, TypeError, ValueError) as error:
            names = " ".join(map(str, measures))
            raise InputError(f"--measures: ir_measures cannot compute {names} here: {error}") from error
        return _by_measure(metrics)

    def _normalised_precision(self, cutoff: int) -> dict[str, float]:
        """Return the sum of the first grades over the sum of the highest grades, by query number."""
        values = {}
        for number, labels in self._label_at.items():
            gains = {label: max(grade, 0) for label, grade in self._grades[number].items()}
            found = sum(gains[label] for rank, label in labels.items() if rank <= cutoff)
            best = sum(sorted(gains.values(), reverse=True)[:cutoff])
            values[number] = found / best if best else 0.0
        return values

    def _lengths(self, measure: Any) -> dict[str, int]:
        """Return how many of each query's results the measure needs."""
        if _is_plain(measure):
            return {number: max(ranks) for number, ranks in self._label_at.items()}
        if measure.NAME in _DEPEND_ONLY_ON_JUDGMENTS:
            return dict.fromkeys(self._grades, 1)
        return self._results

    def _scores(self, number: str, labels: list[str]) -> dict[str, float]:
        for rank, label in self._label_at.get(number, {}).items():
            if rank <= len(labels):
                labels[rank - 1] = label
        return dict(zip(labels, map(float, range(len(labels), 0, -1)), strict=True))


def _positions(ids: pa.ChunkedArray, known: pa.Array) -> Ints:
    """Return the position of each id in `known`, or -1. Dictionary-encoded ids are looked up once each."""
    if not pa.types.is_dictionary(ids.type):
        return np.asarray(pc.index_in(ids, known).fill_null(-1))
    coded = ids.combine_chunks()
    return _positions(coded.dictionary, known)[np.asarray(coded.indices)]


def _result_counts(queries: Ints) -> dict[str, int]:
    """Count the results by query number, in the run's order. `queries` gives each result's query."""
    counts = _rows(pa.Table.from_struct_array(pc.value_counts(queries)), "values", "counts")
    return {str(query + 1): count for query, count in counts if query >= 0}


def _judged_results(queries: Ints, doc_ids: pa.ChunkedArray, judgments: pa.Table) -> tuple[Ints, Ints]:
    """Return the rows of the run that are judged, and the row of each one's judgment."""
    judged_queries = dictionary_encoded(judgments["query_id"])
    judged_documents = dictionary_encoded(judgments["doc_id"])
    width = len(judged_documents.dictionary)
    judged_pairs = np.asarray(judged_queries.indices, np.int64) * width + np.asarray(judged_documents.indices)
    documents = _positions(doc_ids, judged_documents.dictionary)
    candidates = np.flatnonzero((documents >= 0) & (queries >= 0))
    pairs = queries[candidates].astype(np.int64) * width + documents[candidates]
    rows = _positions(pa.array(pairs), pa.array(judged_pairs))
    return candidates[rows >= 0], rows[rows >= 0]


def _by_measure(metrics: list[Any]) -> dict[Any, dict[str, float]]:
    """Group the values by measure and query.

    Hashing a measure formats it as text, which is slow, so each measure object is looked up only once.
    """
    found: dict[Any, dict[str, float]] = defaultdict(dict)
    measures = {id(metric.measure): metric.measure for metric in metrics}
    by_object = {identity: found[measure] for identity, measure in measures.items()}
    for metric in metrics:
        by_object[id(metric.measure)][metric.query_id] = float(metric.value)
    return found


def _first_document(table: pa.Table, query_id: str) -> str:
    row = pc.index(table["query_id"].cast(pa.string()), query_id).as_py()
    return str(table["doc_id"][row])


def _rows(table: pa.Table, *names: str) -> Iterable[tuple[Any, ...]]:
    return zip(*(table[name].to_pylist() for name in names), strict=True)

"""The measures of a ranking, through ir_measures."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean
from subprocess import SubprocessError
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Ints
from ..core.errors import InputError
from .measure_names import MEASURES, parsed_measure

_BLIND_TO_THE_TAIL = ("P", "R", "AP", "nDCG", "RR", "Rprec", "Success")
"""Results below the last judged one make no difference to these."""
_OF_THE_JUDGMENTS_ALONE = ("NumQ", "NumRel")
_HARDLY_ANY = 0.02


def evaluate(
    run: pa.Table,
    judgments: pa.Table,
    measures: Sequence[str] = MEASURES,
    note: Callable[[str], None] = lambda text: None,
) -> pa.Table:
    """One row for each judged query and measure. The run has ranks; a query that it lacks scores 0."""
    ranking = _JudgedRanking(run, judgments)
    if doubt := ranking.doubt():
        note(doubt)
    parsed = {name: parsed_measure(name) for name in measures}
    plain = [measure for measure in parsed.values() if _is_plain(measure)]
    found = ranking.values(plain) if plain else {}
    # In one call, ir_measures lets a measure's gains or judged_only leak into its neighbours.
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
    """The mean over queries, or the sum for a count such as NumRet, as in trec_eval."""
    return sum(values) if measure.lower().startswith("num") else fmean(values)


def deeper_than(depth: int, measures: Iterable[str]) -> list[str]:
    """The measures whose cutoff lies below the end of a run of this depth."""
    return [name for name in measures if parsed_measure(name).params.get("cutoff", 0) > depth]


def _is_plain(measure: Any) -> bool:
    return measure.NAME in _BLIND_TO_THE_TAIL and measure.params.keys() <= {"cutoff"}


class _JudgedRanking:
    """A run and its judgments under numbers, which every provider can read, and with no tied scores."""

    def __init__(self, run: pa.Table, judgments: pa.Table) -> None:
        query_ids = dict.fromkeys(judgments["query_id"].to_pylist())
        self.numbers = {query_id: str(number) for number, query_id in enumerate(query_ids, 1)}
        self._run = run
        self._judgments = judgments
        queries = _places(run["query_id"], pa.array(list(query_ids), pa.string()))
        self._results = _result_counts(queries)
        self._grades: dict[str, dict[str, int]] = defaultdict(dict)
        for row, (query_id, grade) in enumerate(_rows(judgments, "query_id", "relevance")):
            self._grades[self.numbers[query_id]][f"j{row}"] = grade
        self._label_at: dict[str, dict[int, str]] = defaultdict(dict)
        results, rows = _judged_results(queries, run["doc_id"], judgments)
        ranks = run["rank"].take(results).to_pylist()
        for query, rank, row in zip(queries[results].tolist(), ranks, rows.tolist(), strict=True):
            self._label_at[str(query + 1)][rank] = f"j{row}"

    def doubt(self) -> str:
        """A remark if hardly any result is judged, of as many as could be; otherwise empty."""
        possible = sum(min(count, len(self._grades[number])) for number, count in self._results.items())
        found = sum(map(len, self._label_at.values()))
        if found >= _HARDLY_ANY * possible:
            return ""
        answered = [query_id for query_id, number in self.numbers.items() if number in self._results]
        query_id = min(answered, key=lambda query_id: len(self._label_at.get(self.numbers[query_id], ())))
        result = _first_document(self._run, query_id)
        judged = _first_document(self._judgments, query_id)
        return (
            f"hardly any judged document is among the results ({found}); do the ids line up? "
            f"For query {query_id} the run has {result!r} and the judgments have {judged!r}"
        )

    def values(self, measures: list[Any]) -> dict[Any, dict[str, float]]:
        """By measure and query number."""
        import ir_measures

        lengths = self._lengths(measures[0])
        unjudged = [f"u{rank}" for rank in range(max(lengths.values(), default=0))]
        scores = {number: self._scores(number, unjudged[:length]) for number, length in lengths.items()}
        try:
            metrics = list(ir_measures.iter_calc(measures, dict(self._grades), scores))
        except (ArithmeticError, AssertionError, OSError, SubprocessError, TypeError, ValueError) as error:
            names = " ".join(map(str, measures))
            raise InputError(f"--measures: ir_measures cannot compute {names} here: {error}") from error
        return _by_measure(metrics)

    def _lengths(self, measure: Any) -> dict[str, int]:
        """How many of each query's results the measure needs to see."""
        if _is_plain(measure):
            return {number: max(ranks) for number, ranks in self._label_at.items()}
        if measure.NAME in _OF_THE_JUDGMENTS_ALONE:
            return dict.fromkeys(self._grades, 1)
        return self._results

    def _scores(self, number: str, labels: list[str]) -> dict[str, float]:
        for rank, label in self._label_at.get(number, {}).items():
            if rank <= len(labels):
                labels[rank - 1] = label
        return dict(zip(labels, map(float, range(len(labels), 0, -1)), strict=True))


def _places(ids: pa.ChunkedArray, known: pa.Array) -> Ints:
    """Where each id stands in `known`, or -1. Coded ids are looked up once each."""
    if not pa.types.is_dictionary(ids.type):
        return np.asarray(pc.index_in(ids, known).fill_null(-1))
    coded = ids.combine_chunks()
    return _places(coded.dictionary, known)[np.asarray(coded.indices)]


def _result_counts(queries: Ints) -> dict[str, int]:
    """By query number, in the run's order, from the place of each result's query."""
    counts = _rows(pa.Table.from_struct_array(pc.value_counts(queries)), "values", "counts")
    return {str(query + 1): count for query, count in counts if query >= 0}


def _judged_results(queries: Ints, doc_ids: pa.ChunkedArray, judgments: pa.Table) -> tuple[Ints, Ints]:
    """The rows of the run that are judged, and the row of each one's judgment."""
    judged_queries = judgments["query_id"].combine_chunks().dictionary_encode()
    cited = judgments["doc_id"].combine_chunks().dictionary_encode()
    width = len(cited.dictionary)
    judged_pairs = np.asarray(judged_queries.indices, np.int64) * width + np.asarray(cited.indices)
    documents = _places(doc_ids, cited.dictionary)
    candidates = np.flatnonzero((documents >= 0) & (queries >= 0))
    pairs = queries[candidates].astype(np.int64) * width + documents[candidates]
    rows = _places(pa.array(pairs), pa.array(judged_pairs))
    return candidates[rows >= 0], rows[rows >= 0]


def _by_measure(metrics: list[Any]) -> dict[Any, dict[str, float]]:
    """A measure is spelled out whenever it is hashed, so each object is looked up once."""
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

"""Evaluation of run files against judgments, by the same rules as in an experiment."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from ...core.errors import InputError
from ...datasets.columns import KnownIds
from ...datasets.judgments import (
    Judgment,
    Note,
    aligned_queries,
    matched_by_position,
    matched_documents,
    matched_queries,
    renamed,
)
from ...datasets.runs import escaped, read_run
from ...evaluation.measures import evaluate, overall
from ...evaluation.ranking import ranked_run

_CLEARLY_MORE = 2
_TOP_RESULTS = 10


class RunEvaluator:
    """Evaluates any number of runs with one set of judgments and measures.

    With `topic_ids`, the judgments are aligned with those topics, as in an experiment. Without them, each
    run's own queries serve as the topics, and every judged query counts.
    `pages` maps the ids of duplicates to their page.
    """

    def __init__(
        self,
        judged: list[Judgment],
        measures: Sequence[str],
        topic_ids: Sequence[str] | None,
        note: Note,
        pages: Mapping[str, int] | None = None,
    ) -> None:
        queries, documents, grades = zip(*judged, strict=True)
        self._judged = list(zip(_escape_ids(queries), _escape_ids(documents), grades, strict=True))
        self._measures = measures
        self._note = note
        self._pages = pages
        self._has_topics = topic_ids is not None
        if topic_ids is not None:
            topics = aligned_queries(self._judged, _escape_ids(topic_ids), note)
            self._judged = renamed(self._judged, topics, {}, note)
        if not self._judged:
            raise InputError(
                "no judged query is among the --topics; check that both files use the same query ids"
            )
        if not any(grade > 0 for _, _, grade in self._judged):
            note("no judgment marks a document as relevant")

    def measure(self, path: Path, encoding: str) -> dict[str, float]:
        """Return the value of each measure for a run file, over all judged queries."""
        known = KnownIds.of_pairs(lambda: (row[:2] for row in self._judged))
        run = read_run(path, encoding, self._note, known)
        for at, name in enumerate(("query_id", "doc_id")):
            run = run.set_column(at, name, escaped(run[name].combine_chunks()))
        kept = self.aligned_judgments(run, str(path))
        self._note_missing_queries(kept, run, path)
        judgments = pa.table(list(zip(*kept, strict=True)), ["query_id", "doc_id", "relevance"])
        metrics = evaluate(
            ranked_run(run, len(run)),
            judgments,
            self._measures,
            lambda text: self._note(f"{path}: {text}"),
            self._pages,
        )
        values = defaultdict(list)
        for row in metrics.to_pylist():
            values[row["measure"]].append(row["value"])
        return {name: overall(name, own) for name, own in values.items()}

    def aligned_judgments(self, run: pa.Table, name: str) -> list[Judgment]:
        """Return the judgments with their ids spelled as in the run. `name` names the run in errors."""
        cited = {document for _, document, _ in self._judged}
        documents = matched_documents(cited, set(pc.unique(run["doc_id"]).to_pylist()), self._note)
        return renamed(self._judged, self._queries(run, documents, name), documents, self._note)

    def _queries(self, run: pa.Table, documents: dict[str, str], name: str) -> dict[str, str]:
        """Map each judged query to its id in the run, or to itself if the run lacks it."""
        named = {query for query, _, _ in self._judged}
        answered = pc.unique(run["query_id"]).to_pylist()
        queries = matched_queries(named, set(answered), lambda text: None)
        if answered and not queries:
            raise InputError(
                f"{name} has none of the queries of the judgments: it has {answered[0]!r} and they have "
                f"{min(named)!r}; check the ids, or give --topics if the judgments number the queries by "
                "position"
            )
        if len(queries) < len(named) and self._fits_by_position(run, answered, queries, documents):
            return aligned_queries(self._judged, sorted(answered, key=_numeric_order), self._note)
        matched_queries(named, set(answered), self._note)
        return {query: queries.get(query, query) for query in named}

    def _note_missing_queries(self, kept: list[Judgment], run: pa.Table, path: Path) -> None:
        named = {query for query, _, _ in kept}
        answered = set(pc.unique(run["query_id"]).to_pylist())
        missing = len(named - answered)
        unjudged = len(answered - named)
        if missing:
            self._note(f"{path} lacks {missing} of {len(named)} judged queries, which count as 0")
        if unjudged:
            self._note(f"{unjudged} queries of {path} have no judgments and are left out of the means")
        if missing and unjudged and not self._has_topics and matched_by_position(named, list(named)):
            self._note("if the judgments number the queries by position, name the topics with --topics")

    def _fits_by_position(
        self, run: pa.Table, answered: list[str], by_id: dict[str, str], documents: dict[str, str]
    ) -> bool:
        """Tell whether the judgments number the run's queries by position instead of by id.

        A run is not a topics file, so this is assumed only if it matches far more judged results.
        """
        named = {query for query, _, _ in self._judged}
        by_position = matched_by_position(named, sorted(answered, key=_numeric_order))
        if self._has_topics or not by_position:
            return False
        top = ranked_run(run, _TOP_RESULTS)
        results = set(zip(top["query_id"].to_pylist(), top["doc_id"].to_pylist(), strict=True))

        def found(queries: dict[str, str]) -> int:
            return sum((queries.get(query), documents.get(doc)) in results for query, doc, _ in self._judged)

        return found(by_position) > _CLEARLY_MORE * found(by_id)


def _escape_ids(ids: Sequence[str]) -> list[str]:
    """Escape the ids as a run file does."""
    written: list[str] = escaped(pa.array(ids)).to_pylist()
    return written


def _numeric_order(id: str) -> tuple[int, str]:
    unpadded = id.lstrip("0")
    return len(unpadded), unpadded

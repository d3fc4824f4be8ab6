"""Merging whole runs, query by query, without collections or samples."""

from collections import defaultdict
from collections.abc import Container, Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Floats
from ..core.arrow import single_chunk
from ..learning.learner import Model
from ..retrieval.analysis import Query
from .base import LazyList, Merger, MergeRequest, ResultList
from .merge import merge

_SCHEMA = pa.schema({"query_id": pa.string(), "doc_id": pa.string(), "score": pa.float64()})
_Answer = tuple[int, pa.Array, Floats]


def fuse(
    merger: Merger,
    runs: Sequence[pa.Table],
    weights: Sequence[float],
    depth: int | None,
    models: Mapping[str, Model] | None = None,
    grades: Mapping[str, Mapping[str, float]] | None = None,
) -> pa.Table:
    """Fuse runs query by query, and return the fused run.

    Each run, like the result, is a table of query_id, doc_id and score, grouped by query and best first. If
    `models` maps query ids to trained models, only those queries are fused. `grades` are for an oracle.
    """
    wanted = {id: own for id, own in _answers_by_query(runs).items() if models is None or id in models}
    batches = []
    for query_id, answers in wanted.items():
        encoded = _encode_ids(answers)
        request = MergeRequest(textless_query(query_id), _lists(answers, encoded, weights))
        request.grades = None if grades is None else grades.get(query_id, {})
        if models:
            request.model = models[query_id]
        batches.append(_fused(merger, request, encoded, depth))
    return pa.Table.from_batches(batches, _SCHEMA).combine_chunks()


def run_lists(runs: Sequence[pa.Table], query_ids: Container[str]) -> dict[str, list[ResultList]]:
    """Return the result lists of each given query that at least one run answers.

    Every run contributes a list, which may be empty and is named by the run's number.
    """
    nothing = [(number, pa.array([], pa.string()), np.zeros(0)) for number in range(len(runs))]
    found = {}
    for query_id, answers in _answers_by_query(runs).items():
        if query_id in query_ids:
            by_run = {answer[0]: answer for answer in (*nothing, *answers)}
            padded = list(by_run.values())
            found[query_id] = _lists(padded, _encode_ids(padded), [1.0] * len(runs))
    return found


def top_documents(runs: Sequence[pa.Table], depth: int) -> dict[str, Hashable]:
    """Return for each query a value that is equal only where every run has the same first results."""
    return {
        query_id: tuple((run, *documents[:depth].to_pylist()) for run, documents, _ in answers)
        for query_id, answers in _answers_by_query(runs).items()
    }


def textless_query(query_id: str) -> Query:
    """Return a query that has only an id, because a run file contains no query text."""
    return Query(query_id, "", (), np.zeros(0))


def _fused(
    merger: Merger, request: MergeRequest, encoded: pa.DictionaryArray, depth: int | None
) -> pa.RecordBatch:
    starts = np.cumsum([0, *map(len, request.lists)])
    merged = merge(merger, request, depth)
    documents = encoded.dictionary.take(np.asarray(encoded.indices)[starts[merged.lists] + merged.positions])
    return pa.record_batch([pa.repeat(request.query.id, len(documents)), documents, merged.scores], _SCHEMA)


def _encode_ids(answers: list[_Answer]) -> pa.DictionaryArray:
    """Concatenate the document ids of all answers and dictionary-encode them. The codes serve as keys."""
    return pa.concat_arrays([documents for _, documents, _ in answers]).dictionary_encode()


def _lists(answers: list[_Answer], encoded: pa.DictionaryArray, weights: Sequence[float]) -> list[ResultList]:
    keys = np.asarray(encoded.indices, np.intp)
    ends = np.cumsum([len(scores) for _, _, scores in answers])
    lists: list[ResultList] = []
    for (run, documents, scores), own in zip(answers, np.split(keys, ends[:-1]), strict=True):
        unsampled = np.full(len(own), -1)
        ids: Any = partial(documents.to_numpy, zero_copy_only=False)
        lists.append(LazyList(str(run), ids, scores, True, own, unsampled, selection_score=weights[run]))
    return lists


def _answers_by_query(runs: Sequence[pa.Table]) -> dict[str, list[_Answer]]:
    """Return, for each query, the number, documents and scores of each run that answers it."""
    answers = defaultdict(list)
    for number, run in enumerate(runs):
        groups = pc.run_end_encode(single_chunk(run["query_id"]))
        documents = single_chunk(run["doc_id"])
        scores = np.asarray(run["score"], float)
        ends = groups.run_ends.to_pylist()
        for query_id, start, end in zip(groups.values.to_pylist(), [0, *ends], ends, strict=False):
            answers[query_id].append((number, documents[start:end], scores[start:end]))
    return answers

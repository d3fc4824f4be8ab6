"""Each collection's gain for each query, as TREC FedWeb defines it: computed from grades, or read."""

from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import pyarrow as pa

from ...core.errors import InputError
from ...core.settings import parse_grade_weights
from ...datasets.judgments import aligned_queries, read_judgments, renamed
from ...datasets.listing import some_of
from ...store.artifact import Artifact
from ...store.draft import Draft
from .dataset import grades_by_query
from .partition import collection_sizes
from .search import write_lists
from .testbed import Testbed

GRADED_DEPTH = 10
"""The number of a collection's results that its gain is the mean of."""
Gains = dict[str, dict[str, float]]
"""The gains by query and collection. A collection that is not listed has no gain."""


def write_top_results(
    draft: Draft, testbed: Testbed, partition: Artifact, queries: Artifact, judgments: Artifact
) -> None:
    """Ask every collection for its top ten for each judged query, whether or not a selector chose it."""
    depths = dict.fromkeys(judgments.read("judgments")["query_id"].to_pylist(), GRADED_DEPTH)
    write_lists(draft, testbed, dict.fromkeys(collection_sizes(partition), depths), queries)


def graded_precisions(top_results: Artifact, judgments: Artifact, grade_weights: str) -> Gains:
    """Compute the mean weight of each top ten. Unjudged and missing results have the weight 0."""
    weights = parse_grade_weights(grade_weights)
    grades = grades_by_query(judgments)
    used = {grade for own in grades.values() for grade in own.values()}
    if lacking := sorted(grade for grade in used - weights.keys() if grade > 0):
        raise InputError(
            f"--grade-weights has no weight for the grade {lacking[0]}; "
            f"the judgments have the grades {', '.join(map(str, sorted(used)))}"
        )
    gains: Gains = {query_id: defaultdict(float) for query_id in grades}
    for row in top_results.read("results", ["query_id", "collection", "doc_id"]).to_pylist():
        grade = grades[row["query_id"]].get(row["doc_id"])
        if grade is not None:
            gains[row["query_id"]][row["collection"]] += weights.get(grade, 0.0) / GRADED_DEPTH
    return gains


def write_selection_qrels(
    draft: Draft, path: Path, encoding: str, queries: Artifact, partition: Artifact
) -> None:
    """Write the gains that a qrels file gives, in which collections take the place of documents."""

    def note(text: str) -> None:
        draft.notes.append(f"--selection-qrels: {text.replace(path.name, 'the file')}")

    judged = read_judgments(path, note, encoding, grades="as-is")
    query_ids = queries.read("queries")["query_id"].to_pylist()
    kept = renamed(judged, aligned_queries(judged, query_ids, note), {}, note)
    if not kept:
        raise InputError(
            f"--selection-qrels {path} judges no topic: it has {judged[0][0]!r} and the topics have "
            f"{query_ids[0]!r}"
        )
    _check_collections(sorted({name for _, name, _ in kept}), list(collection_sizes(partition)), path, note)
    draft.write("gains", pa.table(list(zip(*kept, strict=True)), ["query_id", "collection", "gain"]))


def _check_collections(judged: list[str], names: list[str], path: Path, note: Callable[[str], None]) -> None:
    absent = [name for name in judged if name not in names]
    if absent == judged:
        raise InputError(
            f"--selection-qrels {path} names {some_of(judged)}, but the collections are {some_of(names)}"
        )
    if absent:
        note(
            f"{len(absent)} judged collections are missing, but count in the best ranking: {some_of(absent)}"
        )
    if unjudged := [name for name in names if name not in judged]:
        note(f"{len(unjudged)} collections are never judged, and have no gain: {some_of(unjudged)}")


def stored_gains(selection_qrels: Artifact) -> Gains:
    """Read the gains that `write_selection_qrels` stored. A negative gain counts as 0."""
    gains: Gains = defaultdict(dict)
    for row in selection_qrels.read("gains").to_pylist():
        gains[row["query_id"]][row["collection"]] = max(row["gain"], 0)
    return dict(gains)

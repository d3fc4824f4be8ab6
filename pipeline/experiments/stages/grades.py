"""Judgments as an oracle or a learner is given them."""

from collections import defaultdict

from ...store.artifact import Artifact


def grades_by_query(judgments: Artifact) -> dict[str, dict[str, int]]:
    """For each judged query, the grades by document id."""
    grades: dict[str, dict[str, int]] = defaultdict(dict)
    for row in judgments.read("judgments").to_pylist():
        grades[row["query_id"]][row["doc_id"]] = row["relevance"]
    return dict(grades)

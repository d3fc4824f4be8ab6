"""Training labels, which say how well each collection answered each training query."""

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...learning.base import Example, Training

# Without a minimum, a few training queries with few matches would shorten the lists of all later queries.
_MIN_DEPTH = 10


def training_depth(training: Training) -> int:
    """Return the length of the longest training list, or 10 if that is more."""
    lengths = [len(results) for example in training.examples for results in example.lists]
    return max([_MIN_DEPTH, *lengths])


def grades_of(example: Example) -> list[Floats]:
    """Return the relevance grades of each list. A negative grade counts as 0."""
    if example.grades is None:
        raise InputError(f"the training query {example.query.text!r} comes without judgments")
    return [np.maximum(grades, 0) for grades in example.grades]


def gains(training: Training) -> Floats:
    """Return the grades as an array by query, collection and rank, with 0 past the end of a list."""
    table = np.zeros((len(training.examples), len(training.collections), training_depth(training)))
    for by_collection, example in zip(table, training.examples, strict=True):
        for by_rank, grades in zip(by_collection, grades_of(example), strict=True):
            by_rank[: len(grades)] = grades
    return table


def holds_relevant(training: Training) -> Floats:
    """Return, by query and collection, 1 if the list contains a relevant result and 0 if not."""
    return (gains(training).max(axis=2) > 0).astype(float)


def top_shares(training: Training, top: int) -> Floats:
    """Return each collection's share of each query's merged top, or zeros if the query found nothing."""
    counts = np.zeros((len(training.examples), len(training.collections)))
    for row, example in zip(counts, training.examples, strict=True):
        for collection, _ in example.merged_top(top):
            row[collection] += 1
    return counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)

"""How well each collection answered the training queries."""

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...learning.base import Example, Training

# So that a few training queries with few matches do not cut the lists of all later ones.
_LEAST_DEPTH = 10


def training_depth(training: Training) -> int:
    """The length of the longest list, and at least 10."""
    lengths = [len(results) for example in training.examples for results in example.lists]
    return max([_LEAST_DEPTH, *lengths])


def grades_of(example: Example) -> list[Floats]:
    """The grades of each list. One below 0 counts as 0."""
    if example.grades is None:
        raise InputError(f"the training query {example.query.text!r} comes without judgments")
    return [np.maximum(grades, 0) for grades in example.grades]


def gains(training: Training) -> Floats:
    """The grades by query, collection and rank; 0 past the end of a list."""
    table = np.zeros((len(training.examples), len(training.collections), training_depth(training)))
    for by_collection, example in zip(table, training.examples, strict=True):
        for by_rank, grades in zip(by_collection, grades_of(example), strict=True):
            by_rank[: len(grades)] = grades
    return table


def holds_relevant(training: Training) -> Floats:
    """By query and collection, 1 if the list holds a relevant result and else 0."""
    return (gains(training).max(axis=2) > 0).astype(float)


def top_shares(training: Training, top: int) -> Floats:
    """By query, each collection's share of the merged top; all 0 where nothing was found."""
    counts = np.zeros((len(training.examples), len(training.collections)))
    for row, example in zip(counts, training.examples, strict=True):
        for collection, _ in example.merged_top(top):
            row[collection] += 1
    return counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)

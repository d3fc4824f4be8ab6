"""Dividing a number of results among the chosen collections."""

import numpy as np

from ...core.arrays import Floats, Ints
from ..base import Selection

# Times ln(1 + length), so that lists of equal worth get equal lengths.
_REWARD_FOR_SPREADING = 1e-7


def results_wanted(results: int | None, lists: int, depth: int) -> int:
    """`results`, or else half of what the lists can hold but one list's worth; at most what they hold."""
    wanted = max(depth, lists * depth // 2) if results is None else results
    return min(wanted, lists * depth)


def with_best_lengths(selection: Selection, worth: Floats, results: int | None) -> Selection:
    """The selection with the lengths of the highest summed worth.

    `worth` has a row for each collection: what its first 1, 2, ... results are worth together.
    """
    chosen = selection.order[: selection.chosen]
    total = results_wanted(results, len(chosen), worth.shape[1])
    return with_lengths(selection, best_lengths(worth[chosen], total))


def with_lengths(selection: Selection, lengths: Ints) -> Selection:
    """The selection with a length for each chosen collection, in its order. One given 0 is not asked."""
    depths = np.zeros(len(selection.order), int)
    depths[selection.order[: selection.chosen]] = lengths
    left_out = depths[selection.order] == 0
    order = selection.order[np.argsort(left_out, kind="stable")]
    return Selection(order, selection.scores, int(np.count_nonzero(depths)), depths)


def best_lengths(worth: Floats, total: int) -> Ints:
    """A length for each row of `worth`, summing to `total`, by dynamic programming."""
    options = np.arange(worth.shape[1] + 1)
    values = np.pad(worth, ((0, 0), (1, 0))) + _REWARD_FOR_SPREADING * np.log1p(options)
    left_for_earlier = np.arange(total + 1)[:, None] - options
    best_by_total = np.full(total + 1, -np.inf)
    best_by_total[0] = 0
    choices = []
    for own_values in values:
        earlier = np.where(left_for_earlier >= 0, best_by_total[np.maximum(left_for_earlier, 0)], -np.inf)
        candidates = earlier + own_values
        choices.append(candidates.argmax(axis=1))
        best_by_total = candidates.max(axis=1)
    lengths = np.zeros(len(worth), int)
    for row in reversed(range(len(worth))):
        lengths[row] = choices[row][total - lengths.sum()]
    return lengths

from dataclasses import replace

import numpy as np
import pytest

from pipeline.merging.adaptive.source_ranks import Agreement
from tests.pipeline.merging.uneven import results, scores


def agreement(*lists):
    owners = np.repeat(np.arange(len(lists)), [len(keys) for keys in lists])
    return Agreement(np.concatenate(lists), owners)


def test_the_bonus_is_the_mean_vote_times_the_share_of_the_sharing_lists():
    # Document 7 is in three lists and 5 in two. The last list shares nothing, and does not dilute them.
    shared = agreement([7, 5, 1], [5, 2, 3, 7], [4, 7], [9])
    given = np.array([0.9, 0.6, 0.1, 0.8, 0.5, 0.4, 0.9, 0.3, 0.9, 0.6])
    level = (0.9 + 0.7 + 0.1 + 0.5 + 0.4 + 0.3 + 0.6) / 7
    seven = 0.2 * level * (1 + 3 / 6 + 3 / 4) / 3
    five = 0.2 * level * (3 / 4 + 1) / 2 / 2
    assert shared.bonus(given) == pytest.approx([seven, five, 0, five, 0, 0, seven, 0, seven, 0])


def test_two_copies_in_one_list_are_no_agreement():
    assert agreement([1, 1, 2], [3]).bonus(np.ones(4)).tolist() == [0, 0, 0, 0]


def test_negative_scores_do_not_turn_agreement_into_a_penalty():
    assert agreement([1, 2], [1]).bonus(-np.ones(3)).tolist() == [0, 0, 0]


@pytest.mark.parametrize(
    ("other", "is_kept"),
    [([101, 102, 103, 104, 105], True), ([200, 101], True), ([104, 103, 200], False)],
    ids=["a mirror", "one chance meeting", "another ranking"],
)
def test_a_source_keeps_its_order_unless_another_disputes_it(other, is_kept):
    own = results("a", [101, 102, 103, 104, 105])
    lists = [replace(one, keep_order=True) for one in (own, results("b", other))]
    freely = scores("adaptive:reorder=true", *lists)[0].tolist()
    assert freely != sorted(freely, reverse=True)
    assert scores("adaptive", *lists)[0].tolist() == (sorted(freely, reverse=True) if is_kept else freely)

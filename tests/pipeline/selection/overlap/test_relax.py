"""The selector `relax`, against values computed independently."""

import numpy as np
import pytest

from tests.pipeline.selection.overlap.overlapping_samples import CONTENTS, REDDE, prober, select, summary


def test_relax():
    # After a: b is 8 · 0.2, c 5 · 0.5 and d 3. Then d, which shares nothing, and c, which holds 0.4 of b.
    selection = select("relax:ratio=1")
    assert (selection.order.tolist(), selection.chosen) == ([0, 3, 2, 1], 3)
    assert selection.scores == pytest.approx(np.array([12, 8 * 0.2 * 0.6, 2.5, 3]) / 28)


def test_of_collections_without_a_vote_relax_takes_the_new_one_first():
    known = summary(
        {"a": ["cat cat one", "dog two"], "b": ["dog two", "cat elk six"], "c": ["owl"]}, [9, 9, 9]
    )
    assert select("redde", known=known).order.tolist() == [0, 1, 2]
    assert select("relax", known=known).order.tolist() == [0, 2, 1]


def test_relax_by_membership_tests_twice_as_many_as_it_asks():
    probing = prober(CONTENTS, [])
    selection = select("relax:ratio=1,membership=true", k=1, prober=probing)
    assert selection.scores == pytest.approx(REDDE * [1, 0, 1, 1])
    assert probing.sent == 2 * 3 * 4

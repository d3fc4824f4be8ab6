"""How the voting selectors scale votes, break ties and stop early."""

import numpy as np
import pytest

from tests.pipeline.selection import uneven
from tests.pipeline.selection.uneven import (
    HITS,
    SAMPLES,
    by_collection,
    select,
)


def test_votes_under_a_language_model_are_on_the_unit_scale():
    request = uneven.request(model="lm")
    csi = request.summary.csi
    rows, scores = csi.ranking(request.query, 100)
    names = [list(SAMPLES)[owner] for owner in csi.owners[rows]]
    votes = csi.unit(request.query, scores) / 2 ** np.arange(1, len(rows) + 1)
    assert scores.max() < 0 < votes.min()
    assert select("rank-s:base=2", model="lm").scores == pytest.approx(
        by_collection(list(zip(votes, names, strict=True)))
    )


@pytest.mark.parametrize(("method", "k", "chosen"), [("rank-s", 5, 4), ("rank-s", 3, 3), ("redde", 5, 5)])
def test_only_some_selectors_leave_out_collections_without_a_vote(method, k, chosen):
    assert select(method, k=k).chosen == chosen


def test_ties_go_to_the_likelier_collection():
    selection = select("redde:ratio=0.0001")
    winner = HITS[0][1]
    others = sorted(set(SAMPLES) - {winner}, key=uneven.likelihood, reverse=True)
    assert [list(SAMPLES)[position] for position in selection.order] == [winner, *others]
    assert np.count_nonzero(selection.scores) == 1

from math import exp, log

import pytest

from pipeline.merging.base import MERGERS
from tests.pipeline.merging import by_hand, cases
from tests.pipeline.merging.cases import FIRST, SECOND
from tests.pipeline.merging.uneven import QUERY, SAMPLED, SAMPLES, B, scores

# P(cat) is (3/4 + 1/2) / 2 in a and (1/4 + 1/2) / 2 in b.
LM_A, LM_B = log(19 * 5 / 8 + 1), log(19 * 3 / 8 + 1)


def test_disjoint_lists():
    assert cases.scores("lm", FIRST, SECOND) == pytest.approx([9 - LM_A, 5 - LM_A, 1 - LM_A, 7 - LM_B])


def test_lm_warns_of_other_engines():
    assert "bm25, vsm" in MERGERS.parse("lm").check_engines(["vsm", "lm", "bm25"])
    assert MERGERS.parse("lm").check_engines(["lm"]) is None


def test_lm_takes_its_posterior_over_collections_that_were_not_asked_too():
    chance = {name: exp(by_hand.lm(QUERY, " ".join(sample), SAMPLED)) for name, sample in SAMPLES.items()}
    bias = log(7 * chance["b"] / sum(chance.values()) + 1)
    assert scores("lm:beta=7", B)[0] == pytest.approx(B.scores - bias)

"""The selector `lsi`, against values computed independently."""

from statistics import mean, pvariance

import numpy as np
import pytest

from tests.pipeline.selection import uneven
from tests.pipeline.selection.uneven import (
    DOCUMENT_COUNT,
    KNOWN,
    SAMPLES,
    VOCABULARY,
    assert_follows_formula,
    df,
    length,
    select,
)


def low_rank_df(term, name):
    """Half of five collections, rounded up, is three."""
    left, values, right = np.linalg.svd([[df(t, other) for other in SAMPLES] for t in VOCABULARY])
    table = left[:, :3] * values[:3] @ right[:3]
    return min(max(table[VOCABULARY.index(term), list(SAMPLES).index(name)], 0), len(SAMPLES[name]))


def lsi_cori(name):
    penalty = 50 + 150 * length(name) / mean(map(length, SAMPLES))
    saturated = {t: low_rank_df(t, name) / (low_rank_df(t, name) + penalty) for t in KNOWN}
    return 0.6 * sum(count * uneven.cori_idf(t) * saturated[t] for t, count in KNOWN.items()) / 5


def lsi_cvv(name):
    def validity(term, own):
        inside = low_rank_df(term, own) / len(SAMPLES[own])
        outside = sum(low_rank_df(term, other) for other in SAMPLES if other != own)
        return inside / (inside + outside / (DOCUMENT_COUNT - len(SAMPLES[own])))

    variances = {t: pvariance([validity(t, own) for own in SAMPLES]) for t in KNOWN}
    return sum(count * variances[t] * low_rank_df(t, name) for t, count in KNOWN.items())


@pytest.mark.parametrize(
    ("method", "formula"),
    [
        ("lsi", lsi_cori),
        ("lsi:base=cvv", lsi_cvv),
    ],
)
def test_scores_with_each_setting(method, formula):
    assert_follows_formula(method, formula, rel=1e-7)


@pytest.mark.parametrize(("base", "floor"), [("cori", 0.4), ("cvv", 0)])
def test_lsi_of_full_rank_is_its_base(base, floor):
    assert select(f"lsi:base={base},keep=1").scores + floor == pytest.approx(select(base).scores)


def test_lsi_finds_a_collection_by_the_words_of_its_like():
    samples = {"a": ["car wheel"] * 3, "b": ["automobile wheel"] * 2, "c": ["frog pond"] * 4}
    like, unlike = select("lsi", "car", 2, samples, [3, 2, 4]).scores[1:]
    assert like > unlike == 0

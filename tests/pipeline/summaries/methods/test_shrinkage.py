"""Shrinkage, against a general optimiser in place of EM."""

from collections import Counter

import numpy as np
import pytest
from scipy.optimize import minimize

from pipeline.summaries.methods.base import SUMMARIZERS
from pipeline.summaries.statistics import Statistics
from tests import toy

SAMPLES = {
    "a": ["cat cat dog", "cat fish", "cat oil", "cat bird", "cat", "cat", "cat dog"],
    "b": ["dog fish frog frog", "fish bird", "dog bird frog", "fish dog"],
    "c": ["oil gas", "oil", "oil oil", "oil", "oil tar", "oil gas", "oil cat"],
}
TERMS = ["cat", "dog", "fish", "bird", "oil", "frog", "gas", "tar"]


def counted(name, distinct):
    words = [text.split() for text in SAMPLES[name]]
    counts = Counter(word for own in words for word in (set(own) if distinct else own))
    return np.array([counts[term] for term in TERMS], float)


def expected_statistics():
    """Of a, whose topic adds b, and whose root adds c."""
    dfs = np.array([*(counted(name, True) for name in SAMPLES), np.ones(8)])
    ctfs = np.array([*(counted(name, False) for name in SAMPLES), np.ones(8)])
    own = dfs[0, :5]
    held_out = np.array([(own - 1) / 11, dfs[1, :5] / 10, dfs[2, :5] / 11, np.full(5, 1 / 8)])
    best = minimize(
        lambda weights: -own @ np.log(weights @ held_out + 1e-12),
        np.full(4, 0.25),
        bounds=[(0, 1)] * 4,
        constraints={"type": "eq", "fun": lambda weights: weights.sum() - 1},
        tol=1e-10,
    )
    scales = best.x * 12 / np.array([12, 10, 11, 8])
    return scales @ dfs, scales @ ctfs


def shrunk(tmp_path, size):
    (tmp_path / "topics").write_text("topic,sources\nPets,a;b\nFuel,c\n")
    given = [Statistics.of((name, toy.counts(texts), size)) for name, texts in SAMPLES.items()]
    return given[0], SUMMARIZERS.parse(f"shrinkage:file={tmp_path}/topics").revise(given, toy.ANALYZER)[0]


@pytest.mark.parametrize(("size", "gained"), [(1e5, 3), (14, 1)])
def test_the_likeliest_mix_with_the_words_that_the_collection_should_hold(tmp_path, size, gained):
    df, ctf = expected_statistics()
    assert (df[5:] * size / 7 >= 0.5).sum() == gained
    _, revised = shrunk(tmp_path, size)
    rows = {row["term"]: row for row in revised.terms.to_pylist()}
    kept = TERMS[: 5 + gained]
    assert sorted(rows) == sorted(kept)
    assert [rows[term]["df"] for term in kept] == pytest.approx(df[: len(kept)], abs=0.01)
    assert [rows[term]["ctf"] for term in kept] == pytest.approx(ctf[: len(kept)], abs=0.01)
    assert revised.words == pytest.approx(ctf.sum(), abs=0.01)


def test_a_collection_that_was_counted_whole_stays(tmp_path):
    given, revised = shrunk(tmp_path, 7)
    assert revised is given


def test_no_term_is_in_more_documents_than_were_sampled(tmp_path):
    # The category is mostly about cats, so the mixture alone would put `cat` in more than 3 documents.
    samples = {"a": ["cat ant bee elk", "cat fox hen owl", "cat pig ram yak"]}
    samples["b"] = ["cat"] * 9 + ["ant bee elk fox hen owl pig ram yak"]
    (tmp_path / "topics").write_text("topic,sources\nPets,a;b\n")
    given = [Statistics.of((name, toy.counts(texts), 100)) for name, texts in samples.items()]
    revised = SUMMARIZERS.parse(f"shrinkage:file={tmp_path}/topics").revise(given, toy.ANALYZER)[0]
    assert revised.column("df").max() == 3

"""The measures of a ranking of collections."""

from itertools import permutations
from math import log2

import numpy as np
import pyarrow as pa
import pytest
import scipy
from scipy import stats

from pipeline.evaluation.selection import (
    central_measures,
    match_counts,
    match_measures,
    max_f,
    selection_measures,
)
from pipeline.retrieval.counts import Shards, to_tables
from tests import toy


def test_selection():
    ndcg = (1 + 0) / (3 + 2 / log2(3))
    expected = {
        "R@2": 1 / 5,
        "Rhat@2": 1 / 6,
        "P@2": 0.5,
        "nDCG@2": ndcg,
        "MSE": 4,
        "Spearman": 1 - 6 * 16 / 60,
    }
    assert selection_measures(np.array([1.0, 0, 3, 2]), [2]) == pytest.approx(expected)


@pytest.mark.parametrize("scores", [None, [9, 7, 7, 7, 2, -np.inf, -np.inf]])
def test_ties_take_mid_ranks_as_in_scipy(scores):
    relevant = np.array([2.0, 0, 5, 2, 0, 1, 0])
    found = selection_measures(relevant, [], None if scores is None else np.array(scores))
    ranks = np.arange(1, 8) if scores is None else stats.rankdata(-np.array(scores))
    ideal = stats.rankdata(-relevant)
    expected = {"Spearman": stats.spearmanr(ranks, ideal).statistic, "MSE": np.mean((ranks - ideal) ** 2)}
    assert found == pytest.approx(expected)


def test_every_order_together_has_no_correlation():
    orders = permutations([4.0, 1, 0, 0, 0])
    mean = np.mean([selection_measures(np.array(order), [])["Spearman"] for order in orders])
    assert mean == pytest.approx(0)


def test_scores_that_tell_nothing_apart_have_no_correlation():
    assert selection_measures(np.array([3.0, 1, 0]), [], np.zeros(3)) == {"MSE": 2 / 3, "Spearman": 0}


def test_selection_at_several_cutoffs():
    found = selection_measures(np.array([2.0, 0, 1, 7, 4]), [1, 3])
    ndcg = (2 + 1 / 2) / (7 + 4 / log2(3) + 2 / 2)
    names = [f"{name}@{k}" for k in (1, 3) for name in ("R", "Rhat", "P", "nDCG")]
    expected = [2 / 7, 2 / 14, 1, 2 / 7, 3 / 13, 3 / 14, 2 / 3, ndcg]
    assert [found[name] for name in names] == pytest.approx(expected)


def test_max_f():
    # R@k is 0, 2/11, 9/13, 9/14, 10/14, 10/14 and 1; P@k is 0, 1/2, 2/3, 2/4, 3/5, 3/6 and 4/7.
    assert max_f(np.array([0.0, 2, 7, 0, 1, 0, 4])) == pytest.approx(2 / (1 + 7 / 4))
    # At k = 2, R is 9/11 and P is 1.
    assert max_f(np.array([2.0, 7, 0, 0, 1, 0, 4])) == pytest.approx(2 / (11 / 9 + 1))


def test_binary_measures_count_collections_and_not_documents():
    expected = {"Pmatch@1": 0, "Pmatch@3": 2 / 3, "Rmatch@1": 0, "Rmatch@3": 2 / 4}
    assert match_measures(np.array([0.0, 9, 1, 0, 3, 2]), [1, 3]) == pytest.approx(expected)
    assert match_measures(np.zeros(3), [2]) == {"Pmatch@2": 0}


def test_against_the_central_top():
    assert central_measures(np.array([1.0, 0, 6, 3]), [1, 3]) == {"Rcentral@1": 1 / 6, "Rcentral@3": 0.7}
    assert central_measures(np.zeros(3), [1]) == {}


def test_a_match_holds_every_term_in_any_shard():
    shards = [["cat dog", "cat", "dog owl cats"], ["owl", "dog dog cat"]]
    tables = [to_tables(toy.counts(texts), pa.array(texts)) for texts in shards]
    counts = Shards([vocabulary for vocabulary, _ in tables], lambda number: tables[number][1])
    holders = scipy.sparse.csr_array(np.array([[1, 0, 0], [0, 1, 0], [1, 0, 0], [0, 1, 0], [1, 0, 1]]))
    queries = [toy.ANALYZER.query(text) for text in ("cat dog", "owl", "cat zebra", "the", "owl cat dog")]
    assert match_counts(counts, holders, queries).tolist() == [
        [3, 0, 1],
        [1, 1, 0],
        [0] * 3,
        [0] * 3,
        [1, 0, 0],
    ]

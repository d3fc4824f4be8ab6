from math import log

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.core.source import Results
from tests.pipeline.merging.rescoring.snippets import order, request, scores


def test_snippet_rrf_deals_the_ranks_by_the_levelled_matches():
    # With one query word and texts of two words, the matches are 0, 1/2.2 and 2/3.2, times one idf.
    first = Results([*"abc"], snippets=["hen cow", "cat cat", "hen hen"])  # Levelled: 0.31, 0.31, 0.
    second = Results([*"debf"], snippets=["cat cat", "cat cow", "", "cow cow"])  # 0.63, 0.45, 0.23, 0.
    ranks = {"d": [1], "e": [1.5], "a": [2], "b": [2.5, 3], "c": [3.5], "f": [4, 2], "g": [1]}
    expected = [sum(1 / (60 + rank) for rank in ranks[id]) for id in "abcdebfgf"]
    assert scores("snippet-rrf", request("cat", first, second, Results([*"gf"]))) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(6))
def test_snippet_rrf_against_bm25_by_hand_and_scipy(seed):
    from scipy.optimize import isotonic_regression

    stream = np.random.default_rng(seed)
    words = ["cat", "dog", "dog", "dog", "owl", "hen", "hen", "cow"]
    lists = [[list(stream.choice(words, stream.integers(1, 14))) for _ in range(n)] for n in (9, 4, 6, 2, 3)]
    every = sum(lists, [])
    mean_length = sum(map(len, every)) / len(every)

    def gain(word, text):
        df = sum(word in other for other in every)
        damping = 1.2 * (0.25 + 0.75 * len(text) / mean_length)
        return log(1 + (len(every) - df + 0.5) / (df + 0.5)) * text.count(word) / (text.count(word) + damping)

    entries = []
    for n, own in enumerate(lists):
        matches = [2 * gain("cat", text) + gain("dog", text) + gain("owl", text) for text in own]
        levelled = isotonic_regression(matches, increasing=False).x
        entries += [(-match, at, n) for at, match in enumerate(levelled)]
    answers = [
        Results([f"{n}.{at}" for at in range(len(own))], snippets=list(map(" ".join, own)))
        for n, own in enumerate(lists)
    ]
    expected = [f"{n}.{at}" for _, at, n in sorted(entries)]
    assert order("snippet-rrf", request("cat dog cat owl", *answers)) == expected


@settings(max_examples=25)
@given(st.lists(st.lists(st.sampled_from(["", "cat", "dog cat cat", "the", "owl"]), min_size=1), min_size=1))
def test_snippet_rrf_keeps_the_order_of_disjoint_lists(lists):
    answers = [Results([(n, at) for at in range(len(own))], snippets=own) for n, own in enumerate(lists)]
    found = order("snippet-rrf", request("cat dog", *answers))
    for number, answer in enumerate(answers):
        assert [id for id in found if id[0] == number] == answer.ids


@pytest.mark.parametrize("shown", [None, ["", "", ""], ["owl", "", "cat"]])
def test_with_text_in_at_most_one_list_snippet_rrf_is_rrf(shown):
    made = request("cat", Results([*"abc"], snippets=shown), Results([*"dcea"]))
    assert list(scores("snippet-rrf", made)) == list(scores("rrf", made))

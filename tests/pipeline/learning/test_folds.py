from collections import Counter
from itertools import permutations

import pytest

from fedmerge import Analyzer, InputError
from pipeline.learning.folds import assign_folds, linked_names, normalize_query, query_groups


def groups(*texts, language="english"):
    return query_groups([Analyzer(language).query(text) for text in texts])


def test_folds_are_even_seeded_and_keep_one_wording_together():
    texts = [f"query {number}" for number in range(11)]
    folds = assign_folds(groups(*texts, *(f" {text.upper()}?" for text in texts)), 3, seed=0)
    assert folds[:11] == folds[11:] == assign_folds(groups(*texts[::-1]), 3, seed=0)[::-1]
    assert sorted(Counter(folds[:11]).values()) == [3, 4, 4]
    assert assign_folds(groups(*texts), 3, seed=1) != folds[:11]


def test_a_seed_gives_the_folds_that_it_gave_in_earlier_releases():
    assert assign_folds(list("abcdefg"), 3, seed=0) == [0, 2, 2, 0, 1, 0, 1]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("What is solar wind?", "solar wind"),
        ("wind solar", "solar wind"),
        ("wind wind solar", "solar wind"),
        ("solar winds", "Solar-wind"),
        ("caf\u00e9", "cafe\u0301"),
        ("caf\u00e9", "cafe"),
        ("\ufb01re \uff21", "fire a"),
        ("WHO guidelines", "who guidelines"),
        ("to be or not to be", "not to be, or"),
    ],
)
def test_queries_that_a_learner_cannot_tell_apart_share_a_group(one, other):
    first, second, third = groups(one, other, f"{one} storm")
    assert first == second != third


def test_the_language_decides_which_terms_are_equal():
    assert len(set(groups("die Häuser", "Haus", language="german"))) == 1
    assert len(set(groups("die Häuser", "Haus"))) == 2


def test_a_chain_of_links_makes_one_group_in_any_order():
    for pairs in permutations([("c", 1), ("a", 1), ("c", 2), ("b", 2), ("d", 3)]):
        names, contents = zip(*pairs, strict=True)
        assert linked_names(names, contents) == ["d" if name == "d" else "a" for name in names]


def test_a_wording_is_its_words_or_else_its_signs():
    assert [normalize_query(text) for text in ("A,  b!", " ?! ")] == ["a b", "?!"]


def test_there_must_be_a_group_for_each_fold():
    assert sorted(assign_folds(["a", "b"], 2, seed=0)) == [0, 1]
    with pytest.raises(InputError, match="--folds 3 needs at least 3 different queries, but there are 2"):
        assign_folds(groups("cat", "cats", "dog"), 3, seed=0)

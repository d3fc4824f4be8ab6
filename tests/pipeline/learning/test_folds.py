from collections import Counter

from pipeline.learning.folds import assign_folds


def test_folds_are_even_seeded_and_keep_one_wording_together():
    texts = [f"query {number}" for number in range(11)]
    folds = assign_folds([*texts, *(f" {text.upper()}?" for text in texts)], 3, seed=0)
    assert folds[:11] == folds[11:] == assign_folds(texts[::-1], 3, seed=0)[::-1]
    assert sorted(Counter(folds[:11]).values()) == [3, 4, 4]
    assert assign_folds(texts, 3, seed=1) != folds[:11]

"""Counting terms."""

from collections import Counter

import numpy as np
import pyarrow as pa

from pipeline.retrieval import counts as counting
from pipeline.retrieval.counts import count_terms
from tests import toy
from tests.pipeline.retrieval.corpus import ANALYZER, TERMS

UNTIDY = [
    "Cats\u00a0chase\u2003(dogs), WHO\x1fsaid C++",
    "",
    "THE WHO PLAYED",
    "  café\tnaïve  cafe\u0301 ",
    "東京タワー v1.2.3\nsnake_case",
]


def test_counts_in_blocks_are_those_of_each_text(monkeypatch):
    monkeypatch.setattr(counting, "_BLOCK_TEXTS", 2)
    counts = toy.counts(UNTIDY)
    terms = counts.terms.to_pylist()
    for text, row in zip(UNTIDY, counts.matrix.toarray(), strict=True):
        assert {terms[at]: row[at] for at in np.flatnonzero(row)} == Counter(toy.ANALYZER.terms(text))
    assert counts.dfs(["who", "zebra", "cafe"]) == [1, 0, 1]


def test_counting_word_by_word_agrees_with_whole_texts():
    counts = count_terms(pa.array(list(TERMS)), ANALYZER)
    vocabulary = counts.terms.to_pylist()
    for row, expected in zip(counts.matrix.toarray(), TERMS.values(), strict=True):
        assert {term: n for term, n in zip(vocabulary, row, strict=True) if n} == Counter(expected.split())

"""The selector `top-documents`, against values computed independently."""

import math

import pytest

from tests.pipeline.selection.probing.fake_engines import select


def test_top_documents_scores_the_best_of_the_pooled_results():
    def bm25(df, tf, length):  # The pool is a's first two and b's first two: 9 words in 4 texts.
        return (
            math.log(1 + (4 - df + 0.5) / (df + 0.5)) * 2.2 * tf / (tf + 1.2 * (0.25 + 0.75 * length / 2.25))
        )

    scores, rounds, _ = select("top-documents:results=2", "cat fish")
    assert scores == pytest.approx([bm25(4, 1, 4) + bm25(1, 2, 4), bm25(4, 1, 1), 0])
    assert rounds == [["cat fish"]]

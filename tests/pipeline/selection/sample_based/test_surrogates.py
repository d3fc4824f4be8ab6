"""The selector `surrogates`, against values computed independently."""

from math import log

import pytest

from tests.pipeline.summaries.small_samples import scores, summary


def test_collections_are_ranked_by_their_best_surrogates():
    def gain(tf, length, df):
        """INQUERY's belief above 0.4, among 5 surrogates of 14 terms in all."""
        return 0.6 * tf / (tf + 0.5 + 1.5 * length / 2.8) * log(5.5 / df) / log(6)

    # cat cat dog | elk dog cat | dog ant cat || dog dog dog | elk cat
    made = summary("first-n:n=3")
    twice, once, short = gain(2, 3, 4), gain(1, 3, 4), gain(1, 2, 4)
    assert scores("surrogates:top=1", made, "cat") == pytest.approx([twice, 0, short])
    assert scores("surrogates:top=2", made, "cat") == pytest.approx([twice + once, 0, short])
    assert scores("surrogates", made, "bee") == [0, 0, 0]
    assert scores("surrogates", summary("plain"), "bee")[0] > 0

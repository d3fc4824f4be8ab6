"""Building a summary that mixes sampled and true statistics."""

from math import sqrt

import pyarrow as pa
import pytest

from pipeline.summaries.statistics import Statistics
from tests.pipeline.summaries.small_samples import scores, summary


def test_a_sample_beside_true_statistics_is_put_on_their_scale():
    terms = pa.table({"term": ["cat"], "df": [11], "ctf": [15], "weight": [6.0]})
    made = summary("plain", true={"a": Statistics("a", terms, 50, 400, 50.0)})
    assert made.lexicon.df(["cat", "dog"]).tolist() == [[11, 0, 4], [0, 0, 4]]
    assert made.lexicon.weight(["cat"])[0] == pytest.approx([6, 0, 4 / sqrt(2)])
    assert made.lexicon.words.tolist() == [400, 0, 24]
    assert scores("bgloss", made, "cat") == pytest.approx([11, 0, 4])
    assert made.scale.tolist() == [50 / 3, 0, 4]

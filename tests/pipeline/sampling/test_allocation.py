"""Dividing a budget of sampled documents."""

import pytest

from pipeline.sampling.allocation import grow_by_vocabulary, heaps_exponent, share_budget, share_by_vocabulary
from pipeline.sampling.qbs import GrowingSample, SamplingPlan
from tests import toy
from tests.pipeline.sampling.sources import Listed, Shelf, sample_of


@pytest.mark.parametrize(
    ("total", "sizes", "expected"),
    [
        (14, [17, 46, 29, 8], [3, 5, 4, 2]),  # Of 10: 1.7, 4.6, 2.9 and 0.8.
        (13, [0, 1, 8], [2, 2, 9]),
        (50, [1, 3] * 20, [1, 2] * 10 + [1, 1] * 10),
    ],
)
def test_a_budget_goes_by_largest_remainder(total, sizes, expected):
    assert share_budget(total, dict(enumerate(sizes))) == dict(enumerate(expected))


def test_a_budget_is_shared_whole():
    assert share_budget(13, {"a": 64, "b": 26, "c": 10}) == {"a": 7, "b": 4, "c": 2}


def test_heaps_exponent():
    assert heaps_exponent(sample_of("p q r r", "p u", "p q v")) == 3 / 5
    assert heaps_exponent(sample_of("p", "p")) == 0.1
    assert heaps_exponent(sample_of()) == 1


def test_each_sample_gets_the_same_share_of_its_vocabulary():
    # A tenth of each vocabulary takes 4000·0.1², 600·0.1 and 20000·0.1⁴ documents: 40, 60 and 2.
    sizes = {"a": 4000, "b": 600, "c": 20000}
    shares = share_by_vocabulary(102, sizes, {"a": 0.5, "b": 1, "c": 0.25})
    assert shares == {"a": 40, "b": 59, "c": 3}  # One each, and 99 in that proportion.
    assert share_by_vocabulary(42, {"a": 3, "b": 1}, {"a": 0.5, "b": 1}) == {"a": 31, "b": 11}


def test_the_next_document_comes_from_where_the_vocabulary_grows():
    fading = ["time a1 a2 a3 a4 a5", *["time"] * 9]  # 5/2, 5/3 and 5/4 new words a document.
    steady = ["time b1 b2", *(f"time c{n}" for n in range(9))]  # 3/2, 4/3, 5/4.
    rich = [f"time d{n} e{n} f{n}" for n in range(3)]
    sources = [Shelf(texts) for texts in (fading, steady, rich, ["time"] * 9, [])]
    plan = SamplingPlan(99, 0, toy.ANALYZER, Listed(words="time"), probe_documents=10)
    samples = [GrowingSample(source, plan) for source in sources]
    grow_by_vocabulary(samples, total=13, pilot=2)
    assert [len(one.sample.documents) for one in samples] == [4, 4, 3, 2, 0]
    assert [source.meter.downloads for source in sources] == [4, 4, 3, 2, 0]

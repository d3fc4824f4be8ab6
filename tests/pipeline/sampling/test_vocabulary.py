"""Budgets and stopping by vocabulary, heterogeneous capture and topical KL, on worked examples."""

from math import log

import numpy as np
import pytest

from pipeline.core.source import Document
from pipeline.evaluation.sampling import topic_mixtures, topical_kl
from pipeline.sampling.allocation import grow_by_vocabulary, heaps_exponent, share_by_vocabulary
from pipeline.sampling.base import ESTIMATORS, STOPPING
from pipeline.sampling.qbs import GrowingSample, SamplingPlan
from tests import toy
from tests.pipeline.sampling.test_samplers import LARGE, Locked, Shelf, sampled
from tests.pipeline.sampling.test_uneven_sources import Listed, sample_of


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


@pytest.mark.parametrize(
    ("latest", "change", "stops"),
    [(("p x", "y z"), 0.51, True), (("p x", "y z"), 0.5, False), (("p q", "r r"), 0.7, False)],
)
def test_df1_stopping(latest, change, stops):
    # p, q, r and u are alone in a document. The step makes that 6, or else 1.
    rule = STOPPING.parse(f"df1:step=2,change={change}")
    assert rule.is_met(sample_of("p q q v", "r u v", *latest)) == stops
    assert not rule.is_met(sample_of("p", "p"))
    assert not rule.is_met(sample_of("p", "p", "p"))


def estimate(name, source, sample):
    return ESTIMATORS.parse(name).estimate(source, sample, np.random.default_rng(0))


def test_heterogeneous_capture_of_equal_lengths():
    # Two queries catch 5 documents 6 times: 2p / (1 − (1 − p)²) = 6/5, so p = 1/3 and P = 5/9.
    texts = ["p q", "p x", "p x", "p x", "q x"]
    assert estimate("heterogeneous-capture", Shelf(texts), sample_of("p q")) == pytest.approx(9, rel=1e-3)
    assert estimate("heterogeneous-capture", Locked(texts), sample_of("p q")) == pytest.approx(9, rel=1e-3)


def test_heterogeneous_capture_against_a_search_over_a_grid():
    texts = ["p q r x x x x x x", "p q x x x x", "p r", "q x x", "p", "r", "q", "r x"]
    x = np.log([10, 7, 3, 4, 2, 2, 2, 3])
    caught = np.array([3, 2, 2, 1, 1, 1, 1, 1])
    a, b = (axis.reshape(-1, 1) for axis in np.meshgrid(np.arange(-2, 0, 0.01), np.arange(0, 2, 0.01)))
    p = 1 / (1 + np.exp(-a - b * (x - x.mean()) / x.std()))
    ever = 1 - (1 - p) ** 3
    posterior = (p**caught * (1 - p) ** (3 - caught) / ever).prod(axis=1) * np.exp(-(b.ravel() ** 2) / 2)
    source = Shelf(texts)
    sample = sample_of()
    sample.add(Document("uncaught", "p q r"), "")
    found = estimate("heterogeneous-capture", source, sample)
    assert found == pytest.approx((1 / ever[posterior.argmax()]).sum(), rel=0.01)
    assert (source.meter.searches, source.meter.downloads) == (3, 8)


def test_heterogeneous_capture_with_little_to_go_on():
    assert estimate("heterogeneous-capture", Shelf([]), sample_of()) == 0
    assert 3 <= estimate("heterogeneous-capture", Shelf(["p", "q", "q"]), sample_of("p q")) <= 4
    assert 2 <= estimate("heterogeneous-capture", Shelf(["p q", "p q r"]), sample_of("p q")) <= 3


def test_heterogeneous_capture_sees_the_short_documents_that_capture_history_misses():
    source = Shelf(LARGE)
    sample = sampled(source, "qbs", 50)
    assert estimate("capture-history:depth=50,queries=30", source, sample) < 450
    assert 500 < estimate("heterogeneous-capture:depth=50,queries=30", source, sample) < 750


def test_topical_kl():
    mixtures = np.array([[0.9, 0.1], [0.7, 0.3], [0.2, 0.8]])
    assert topical_kl(mixtures, [0, 1]) == pytest.approx(0.6 * log(0.6 / 0.8) + 0.4 * log(0.4 / 0.2))


@pytest.mark.slow
def test_a_sample_of_one_topic_is_far_from_a_collection_of_two():
    pytest.importorskip("sklearn")
    counts = toy.counts(["cat dog pet fur " * 5] * 6 + ["car road fuel tyre " * 5] * 3).matrix
    mixtures = topic_mixtures(counts, 2, seed=0)
    assert topical_kl(mixtures, [0, 1, 8]) < 0.001
    assert topical_kl(mixtures, [0, 1, 2]) > 0.5

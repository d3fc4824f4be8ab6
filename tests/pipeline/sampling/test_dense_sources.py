"""Sources that answer every query and give no hit count."""

import numpy as np
import pytest

from pipeline.retrieval.analysis import Analyzer
from pipeline.sampling.dense_sources import always_answers, chao
from pipeline.sampling.qbs import SamplingPlan, sample_source
from pipeline.sampling.size import CaptureHistory, SampleResample
from tests.pipeline.sampling.sources import Store


def sampled(source):
    return sample_source(source, SamplingPlan(60, 0, Analyzer()))


def estimated(source, estimator):
    return estimator.estimate(source, sampled(source), np.random.default_rng(0))


def test_chao():
    # Three are caught once and one twice: 5 + 2/3 * (3 * 2) / (2 * 2).
    assert chao([set("abx"), set("acx"), set("dx")]) == pytest.approx(6)


@pytest.mark.parametrize("limit", [1000, 50])
def test_hubs_do_not_lower_the_size(limit):
    assert estimated(Store(2000, limit), SampleResample()) == pytest.approx(2000, rel=0.2)
    assert estimated(Store(2000, limit), CaptureHistory()) < 1000


def test_sampling_leaves_the_hubs():
    sample = sampled(Store(2000))
    assert len(sample.documents) == 60
    assert len(sample.probes) <= 20


@pytest.mark.parametrize("size", [1, 3, 40])
def test_a_small_store_is_taken_whole_and_soon(size):
    store = Store(size)
    assert estimated(store, SampleResample()) == size
    assert store.meter.downloads == size
    assert store.meter.searches < 35


def test_an_engine_that_matches_words_is_not_taken_for_one():
    class Lexical(Store):
        def _search(self, query, k):
            return super()._search(query, k if query == "time" or query.startswith("w") else 0)

    source = Lexical(2000)
    sample = sampled(source)
    sample.probes = [probe for probe in sample.probes if probe.ids]
    assert not always_answers(source, sample)

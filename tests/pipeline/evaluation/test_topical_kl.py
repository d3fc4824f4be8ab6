"""The topical KL divergence between a sample and its collection."""

from math import log

import numpy as np
import pytest

from pipeline.evaluation.sampling import topic_mixtures, topical_kl
from tests import toy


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

"""The incremental k-means equals Lloyd's plain algorithm."""

import numpy as np
import pytest
import scipy

from pipeline.partitioning import spherical_kmeans as spherical
from pipeline.partitioning.spherical_kmeans import (
    fill_empty_clusters,
    fitted_centres,
    nearest,
    tf_idf_vectors,
)
from tests import toy
from tests.pipeline.retrieval.corpus import WORDS, short_texts


@pytest.mark.parametrize("k", [2, 25, 90])
def test_centres_are_those_of_lloyds_plain_rounds(k, monkeypatch):
    monkeypatch.setattr(spherical, "_CENTRES_AT_ONCE", 8)
    monkeypatch.setattr(spherical, "_VECTORS_AT_ONCE", 250)
    vectors = tf_idf_vectors(toy.counts(short_texts(600)).matrix, np.linspace(1, 3, len(WORDS)))
    centres = vectors[:k]
    for _ in range(12):
        labels = fill_empty_clusters((vectors @ centres.T.toarray()).argmax(axis=1), k)
        centres = scipy.sparse.csr_array((np.ones(600, np.float32), (labels, np.arange(600)))) @ vectors
        centres.data /= np.repeat(np.sqrt((centres * centres).sum(axis=1)), np.diff(centres.indptr))
    fitted = fitted_centres(vectors, k)
    assert (fitted != centres).nnz == 0
    assert nearest(vectors, fitted).tolist() == (vectors @ centres.T.toarray()).argmax(axis=1).tolist()

"""Clusters of documents or of collections, which no seed changes."""

from __future__ import annotations

import numpy as np
import scipy

from ...core.arrays import Ints
from ...partitioning.spherical_kmeans import filled, fitted_centres, nearest, tf_idf_vectors


def cluster(counts: scipy.sparse.csr_array, k: int) -> Ints:
    """A label for each row of term `counts`, by spherical k-means on tf-idf.

    Labels run from 0 without a gap. There are `k`, or fewer if the rows are fewer or share no term.
    """
    rows = counts.shape[0]
    holders = np.bincount(counts.indices, minlength=counts.shape[1])
    shared = np.flatnonzero(holders > 1)  # A term of one row alone only ties that row to where it began.
    k = min(k, rows)
    if k < 2 or not len(shared):
        return np.zeros(rows, int)
    vectors = tf_idf_vectors(counts[:, shared], np.log((rows + 1) / holders[shared]))
    centres = fitted_centres(vectors[_seeds_first(vectors, k)], k)
    return filled(nearest(vectors, centres), k)


def membership(labels: Ints, count: int) -> scipy.sparse.csr_array:
    """A row for each of `count` labels, with a 1 in the column of each item that has it."""
    items = np.arange(len(labels))
    return scipy.sparse.csr_array((np.ones(len(labels), np.int32), (labels, items)), (count, len(labels)))


def _seeds_first(vectors: scipy.sparse.csr_array, k: int) -> Ints:
    """All rows, led by the most typical and then each time the one least like those before it."""
    typical = vectors @ vectors.sum(axis=0)
    seeds = [int(typical.argmax())]
    likeness = np.where(typical > 0, 0.0, np.inf)  # An empty row would attract nothing.
    while len(seeds) < k:
        likeness = np.maximum(likeness, vectors @ vectors[[seeds[-1]]].toarray()[0])
        others = np.setdiff1d(np.arange(len(likeness)), seeds)
        seeds.append(int(others[likeness[others].argmin()]))
    return np.concatenate([seeds, np.setdiff1d(np.arange(len(likeness)), seeds)])

"""Spherical k-means on sparse vectors."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from itertools import repeat

import numpy as np
import pyarrow as pa
import scipy

from ..core.arrays import Floats, Ints

_ROUNDS = 12
# Small enough for the centres and the products to stay in the CPU cache.
_CENTRES_AT_ONCE = 128
_VECTORS_AT_ONCE = 5000


def tf_idf_vectors(counts: scipy.sparse.csr_array, idf: Floats) -> scipy.sparse.csr_array:
    """Return a tf-idf vector of length 1 for each row of `counts`."""
    weights = ((1 + np.log(counts.data)) * idf[counts.indices]).astype(np.float32)
    return _unit(scipy.sparse.csr_array((weights, counts.indices, counts.indptr), shape=counts.shape))


def fitted_centres(vectors: scipy.sparse.csr_array, k: int) -> scipy.sparse.csr_array:
    """Fit k centres by Lloyd's algorithm, starting from the first k vectors."""
    closest, similarity = _closest(vectors, vectors[:k])
    labels = fill_empty_clusters(closest.copy(), k)
    centres = _means(vectors, labels)
    moved = np.arange(k)
    for _ in range(_ROUNDS - 1):
        _reassign(vectors, centres, moved, closest, similarity)
        earlier, labels = labels, fill_empty_clusters(closest.copy(), k)
        moved = np.union1d(earlier[earlier != labels], labels[earlier != labels])
        if not len(moved):
            break
        centres = _means(vectors, labels)
    return centres


def nearest(vectors: scipy.sparse.csr_array, centres: scipy.sparse.csr_array) -> Ints:
    """Return the most similar centre for each vector. On a tie, the first centre wins."""
    closest, _ = _closest(vectors, centres)
    return closest


def fill_empty_clusters(labels: Ints, k: int) -> Ints:
    """Give each empty cluster half of the largest, in place."""
    for empty in np.setdiff1d(np.arange(k), labels):
        largest = np.bincount(labels).argmax()
        members = np.flatnonzero(labels == largest)
        labels[members[::2]] = empty
    return labels


def _reassign(
    vectors: scipy.sparse.csr_array,
    centres: scipy.sparse.csr_array,
    moved: Ints,
    closest: Ints,
    similarity: Floats,
) -> None:
    """Update `closest` and `similarity` in place after the centres in `moved` have changed.

    A centre that did not move cannot beat a vector's previous best similarity, so most vectors are compared
    only with the moved centres. This saves about 5% of an experiment with 1,000 collections, a benchmark that
    is close to its limit.
    """
    among_moved, other_similarity = _closest(vectors, centres[moved])
    others = moved[among_moved]
    unsure = np.flatnonzero(np.isin(closest, moved) & (other_similarity <= similarity))
    stayed = np.setdiff1d(np.arange(centres.shape[0]), moved)
    among_stayed, similarity[unsure] = _closest(vectors[unsure], centres[stayed])
    if len(stayed):
        closest[unsure] = stayed[among_stayed]
    wins_tie = (other_similarity == similarity) & (others < closest)
    wins = (other_similarity > similarity) | wins_tie
    closest[wins] = others[wins]
    similarity[wins] = other_similarity[wins]


def _closest(vectors: scipy.sparse.csr_array, centres: scipy.sparse.csr_array) -> tuple[Ints, Floats]:
    """Return each vector's nearest centre and their dot product, using as many threads as Arrow does."""
    starts = range(0, vectors.shape[0] or 1, _VECTORS_AT_ONCE)
    blocks = [vectors[start : start + _VECTORS_AT_ONCE] for start in starts]
    closest = np.zeros(vectors.shape[0], int)
    similarity = np.full(vectors.shape[0], -np.inf, vectors.dtype)
    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        for first in range(0, centres.shape[0], _CENTRES_AT_ONCE):
            dense = centres[first : first + _CENTRES_AT_ONCE].T.toarray(order="C")
            found = pool.map(_closest_column, blocks, repeat(dense))
            others, other_similarity = map(np.concatenate, zip(*found, strict=True))
            wins = other_similarity > similarity
            closest[wins] = first + others[wins]
            similarity[wins] = other_similarity[wins]
    return closest, similarity


def _closest_column(vectors: scipy.sparse.csr_array, columns: Floats) -> tuple[Ints, Floats]:
    products = vectors @ columns
    closest = products.argmax(axis=1)
    return closest, products[np.arange(len(closest)), closest]


def _means(vectors: scipy.sparse.csr_array, labels: Ints) -> scipy.sparse.csr_array:
    count = len(labels)
    members = scipy.sparse.csr_array((np.ones(count, np.float32), (labels, np.arange(count))))
    return _unit(members @ vectors)


def _unit(vectors: scipy.sparse.csr_array) -> scipy.sparse.csr_array:
    """Scale each row to length 1, in place."""
    lengths = np.sqrt((vectors * vectors).sum(axis=1))
    vectors.data /= np.repeat(lengths, np.diff(vectors.indptr))
    return vectors

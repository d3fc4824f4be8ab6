"""Partition by topic."""

import numpy as np
import pyarrow as pa

from ..core.arrays import random_stream
from .base import Partitioner, PartitionRequest, numbered
from .spherical_kmeans import fill_empty_clusters, fitted_centres, nearest, tf_idf_vectors

_SAMPLE = 30_000
_SAMPLE_PER_CLUSTER = 30
_FEATURES = 30_000


class KMeans(Partitioner):
    """Spherical k-means on tf-idf, fitted on a sample of the documents."""

    name = "kmeans"
    paper = "Xu and Croft 1999"
    uses_terms = True

    def assign(self, request: PartitionRequest) -> pa.Table:
        shards = request.term_counts()
        k = request.collections
        shuffled = random_stream(request.seed, "partition").permutation(len(request.documents))
        rows = shuffled[: max(_SAMPLE, _SAMPLE_PER_CLUSTER * k)]
        sample = shards.take(rows).matrix
        df = np.bincount(sample.indices, minlength=sample.shape[1])
        features = np.argsort(-df, kind="stable")[:_FEATURES]
        idf = np.log((len(rows) + 1) / np.maximum(df[features], 1))
        centres = fitted_centres(tf_idf_vectors(sample[:, features], idf), k)
        labels = [nearest(tf_idf_vectors(shard.matrix[:, features], idf), centres) for shard in shards]
        return numbered(fill_empty_clusters(np.concatenate(labels), k))

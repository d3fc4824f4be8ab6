"""Selection by the language models of clusters of documents."""

import numpy as np

from ...core.arrays import Floats
from ...summaries.categories.pooling import smoothed_likelihoods, term_shares
from ...summaries.categories.sampled import document_clusters
from ..base import SelectionRequest, Selector


class ClusterModels(Selector):
    """Clusters each collection's sample, and scores the collection by its best cluster's language model.

    `documents` is the mean size of a cluster: k-means divides a sample of n documents into ⌈n / `documents`⌉
    clusters. The score is the highest Σ ln(½·P(t | cluster) + ½·P(t | all samples)) over the query's terms,
    which gives the same ranking as the lowest KL divergence from the query. The method always reads the
    samples, whatever `--summary` and `--representation` are.

    The size of the clusters is the project's choice, as is the smoothing, which is that of `lm`.
    """

    name = "cluster-lm"
    ignores = ("csi_model",)
    paper = "Xu and Croft 1999"
    documents: int = 10

    def check(self) -> None:
        self.require(self.documents > 0, "documents must be positive")

    def score(self, request: SelectionRequest) -> Floats:
        query = request.query
        csi = request.summary.csi
        clusters = document_clusters(csi, self.documents)
        ctf = np.zeros((len(query.terms), len(clusters.owners)))
        for at, term in enumerate(query.terms):
            rows, frequencies = csi.index.postings(term)
            ctf[at] = np.bincount(clusters.labels[rows], frequencies, len(clusters.owners))
        overall = ctf.sum(axis=1) / csi.index.words
        no_terms = np.zeros((len(query.terms), len(request.collections)))
        scores = smoothed_likelihoods(query, no_terms, overall)
        by_cluster = smoothed_likelihoods(query, term_shares(ctf, clusters.words), overall)
        np.maximum.at(scores, clusters.owners, by_cluster)
        return scores

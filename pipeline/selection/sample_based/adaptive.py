"""Adaptive selection: a softmax over the votes of sampled documents and over term statistics."""

from pathlib import Path

import numpy as np

from ...core.arrays import Floats, Ints, top
from ...learning.weights import read_weights
from ..base import SelectionRequest, Selector, log_likelihoods
from ..lexicon.cori import normalized_beliefs
from ..voting import hits, tally

FEATURE_NAMES = (
    "central_rank_votes",
    "csi_rank_votes",
    "likelihood",
    "cori_belief",
    "term_coverage",
    "log_size",
)
"""The columns of `features`, and the order of `WEIGHTS`."""
EMBEDDING_FEATURE_NAMES = ("central_rank_votes_by_meaning", "csi_rank_votes_by_meaning", "centroid_cosine")
"""The columns of `embedding_features`. `HYBRID_WEIGHTS` follows `FEATURE_NAMES` and then these."""

# Written by `python -m benchmarks.adaptive_fit`, which fits to the central ranking and never to judgments.
WEIGHTS_FILE = Path(__file__).with_name("adaptive_weights.json")
WEIGHTS = read_weights(WEIGHTS_FILE, "weights", FEATURE_NAMES)
HYBRID_WEIGHTS = read_weights(WEIGHTS_FILE, "with_embedder", FEATURE_NAMES + EMBEDDING_FEATURE_NAMES)

_VOTING_HITS = 300
_VOTE_HALVES_AT_RANK = 20
# Added to every collection's votes, so that the logarithm is defined for one without any.
_BASE_CENTRAL_RANK_VOTE = 0.02
_BASE_CSI_RANK_VOTE = 0.05
_DF_SMOOTHING = 0.5
_SMALLEST_DEVIATION = 1e-6


class Adaptive(Selector):
    """Predicts each collection's share of the central top 10, from sampled documents and term statistics.

    The prediction is a softmax over six features: the votes of CSI hits by their estimated central rank and
    by their CSI rank, the `lm` and `cori` scores, the share of the query's terms that the sample contains,
    and the collection's size. With an embedder, it adds the same two votes for the ranking by cosine, and the
    sample's mean cosine. The weights are built in. They were fitted to central rankings, never to relevance
    judgments.
    """

    name = "adaptive"
    uses_embedder = True

    def score(self, request: SelectionRequest) -> Floats:
        """Return each collection's predicted share. The shares sum to 1."""
        from_embeddings = embedding_features(request)
        if from_embeddings is None:
            return softmax(features(request) @ WEIGHTS)
        return softmax(np.hstack([features(request), from_embeddings]) @ HYBRID_WEIGHTS)


def features(request: SelectionRequest) -> Floats:
    """Return a matrix with a row for each collection and a column for each of `FEATURE_NAMES`."""
    hit_owners, _ = hits(request, _VOTING_HITS)
    columns = {
        "central_rank_votes": _central_rank_votes(request, hit_owners),
        "csi_rank_votes": _csi_rank_votes(request, hit_owners),
        "likelihood": _likelihood(request),
        "cori_belief": _cori_belief(request),
        "term_coverage": _term_coverage(request),
        "log_size": np.log(request.summary.sizes + 1),
    }
    return np.column_stack([columns[name] for name in FEATURE_NAMES])


def embedding_features(request: SelectionRequest) -> Floats | None:
    """Return the columns of `EMBEDDING_FEATURE_NAMES`, or None if there is no working embedder."""
    embeddings = request.summary.meaning
    if embeddings is None or not len(embeddings.vectors):
        return None
    query = embeddings.query(request.query.text)
    if query is None:
        return None
    cosines = embeddings.vectors @ query
    hit_owners = request.summary.csi.owners[top(cosines, _VOTING_HITS)]
    columns = {
        "central_rank_votes_by_meaning": _central_rank_votes(request, hit_owners),
        "csi_rank_votes_by_meaning": _csi_rank_votes(request, hit_owners),
        "centroid_cosine": _centroid_cosine(request, cosines),
    }
    return np.column_stack([columns[name] for name in EMBEDDING_FEATURE_NAMES])


def _centroid_cosine(request: SelectionRequest, cosines: Floats) -> Floats:
    """Return each sample's mean cosine, standardised over all samples because models differ in range."""
    csi = request.summary.csi
    standard = (cosines - cosines.mean()) / max(cosines.std(), _SMALLEST_DEVIATION)
    return tally(request, csi.owners, standard) / np.maximum(csi.sample_sizes, 1)


def _central_rank_votes(request: SelectionRequest, hit_owners: Ints) -> Floats:
    """Sum votes in which a hit counts for all the documents it represents, at their middle central rank."""
    stands_for = request.summary.scale[hit_owners]
    discount = _VOTE_HALVES_AT_RANK + stands_for.cumsum() - stands_for / 2
    votes = tally(request, hit_owners, stands_for / discount)
    return np.log(votes + _BASE_CENTRAL_RANK_VOTE)


def _csi_rank_votes(request: SelectionRequest, hit_owners: Ints) -> Floats:
    ranks = np.arange(1, len(hit_owners) + 1)
    votes = tally(request, hit_owners, 1 / ranks)
    return np.log(votes + _BASE_CSI_RANK_VOTE)


def _likelihood(request: SelectionRequest) -> Floats:
    """Return the `lm` score, damped so that it does not outweigh the other features in a long query."""
    query_length = request.query.counts.sum() or 1
    return log_likelihoods(request.query, request.summary.lexicon) / np.sqrt(query_length)


def _cori_belief(request: SelectionRequest) -> Floats:
    beliefs = normalized_beliefs(request.query, request.summary.lexicon)
    return beliefs / (beliefs.max() or 1)


def _term_coverage(request: SelectionRequest) -> Floats:
    """Return the idf-weighted share of the query's terms in each sample, ignoring terms in no sample."""
    lexicon = request.summary.lexicon
    df = lexicon.df(request.query.terms)
    idf = np.log((lexicon.documents.sum() + 1) / (df.sum(axis=1) + _DF_SMOOTHING))
    term_weights = idf * df.any(axis=1)
    return term_weights @ (df > 0) / (term_weights.sum() or 1)


def softmax(logits: Floats) -> Floats:
    """Turn logits into shares that sum to 1."""
    # Importing scipy.special for this would slow the start of every command.
    odds: Floats = np.exp(logits - logits.max())
    return odds / odds.sum()

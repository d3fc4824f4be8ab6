"""CORI selection."""

import numpy as np

from ...core.arrays import Floats
from ...retrieval.analysis import Query
from ...summaries.lexicon import Lexicon
from ..base import SelectionRequest, Selector

# The paper's constants: T = df / (df + 50 + 150·words / mean words), and belief = 0.4 + 0.6·T·I.
_DF_BASE = 50
_DF_FACTOR = 150
_DEFAULT_BELIEF = 0.4


def _beliefs(query: Query, lexicon: Lexicon, smoothed_df: Floats | None = None) -> tuple[Floats, float]:
    """Return each collection's mean of T·I over the query's terms, and the maximum, which has T = 1."""
    counted_df = lexicon.df(query.terms)
    df = counted_df if smoothed_df is None else smoothed_df
    count = len(lexicon.collections)
    collection_frequency = (counted_df > 0).sum(axis=1)
    idf = (
        np.log((count + 0.5) / np.maximum(collection_frequency, 1))
        / np.log(count + 1)
        * (collection_frequency > 0)
    )
    weights = idf * query.counts / query.counts.sum()
    length_penalty = _DF_FACTOR * lexicon.words / (lexicon.words.mean() or 1)
    saturated_df = df / (df + _DF_BASE + length_penalty)
    return weights @ saturated_df, weights.sum()


def normalized_beliefs(query: Query, lexicon: Lexicon) -> Floats:
    """Return each collection's belief on a scale from 0 to 1, where 1 is the most that the query allows."""
    beliefs, highest = _beliefs(query, lexicon)
    return beliefs / (highest or 1)


def cori_scores(query: Query, lexicon: Lexicon, smoothed_df: Floats | None = None) -> Floats:
    """Return each collection's belief. `smoothed_df` replaces the lexicon's df in T but not in I."""
    beliefs, _ = _beliefs(query, lexicon, smoothed_df)
    return _DEFAULT_BELIEF + (1 - _DEFAULT_BELIEF) * beliefs


class Cori(Selector):
    """Scores a collection by INQUERY's belief in the query, treating the collection as one document."""

    name = "cori"
    ignores = ("csi_model",)
    paper = "Callan et al. 1995"
    score_floor = _DEFAULT_BELIEF

    def score(self, request: SelectionRequest) -> Floats:
        return cori_scores(request.query, request.summary.lexicon)

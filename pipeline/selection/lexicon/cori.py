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
    """The mean of T·I over the query's terms by collection, and the same with T = 1."""
    counted_df = lexicon.df(query.terms)
    df = counted_df if smoothed_df is None else smoothed_df
    count = len(lexicon.collections)
    holders = (counted_df > 0).sum(axis=1)
    idf = np.log((count + 0.5) / np.maximum(holders, 1)) / np.log(count + 1) * (holders > 0)
    weights = idf * query.counts / query.counts.sum()
    length_penalty = _DF_FACTOR * lexicon.words / (lexicon.words.mean() or 1)
    saturated_df = df / (df + _DF_BASE + length_penalty)
    return weights @ saturated_df, weights.sum()


def normalized_beliefs(query: Query, lexicon: Lexicon) -> Floats:
    """Each collection's belief on a scale from 0 to 1, the most that the query could give."""
    beliefs, highest = _beliefs(query, lexicon)
    return beliefs / (highest or 1)


def cori_scores(query: Query, lexicon: Lexicon, smoothed_df: Floats | None = None) -> Floats:
    """Each collection's belief. `smoothed_df` stands for the lexicon's df in T, but not in I."""
    beliefs, _ = _beliefs(query, lexicon, smoothed_df)
    return _DEFAULT_BELIEF + (1 - _DEFAULT_BELIEF) * beliefs


class Cori(Selector):
    """INQUERY's belief, with each collection as one document."""

    name = "cori"
    ignores = ("csi_model",)
    paper = "Callan et al. 1995"
    score_floor = _DEFAULT_BELIEF

    def score(self, request: SelectionRequest) -> Floats:
        return cori_scores(request.query, request.summary.lexicon)

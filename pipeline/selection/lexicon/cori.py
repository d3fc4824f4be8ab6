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
    """Return each collection's evidence from 0 to 1, and the maximum, which has T = 1.

    For a plain query, the evidence is the mean of T·I over its terms.
    """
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
    if not query.required:
        return weights @ saturated_df, weights.sum()
    # Two more columns stand for a collection without any of the terms, and for one that has T = 1.
    evidence = np.column_stack([saturated_df, np.zeros_like(idf), np.ones_like(idf)]) * idf[:, None]
    beliefs = _structured_beliefs(query, _DEFAULT_BELIEF + (1 - _DEFAULT_BELIEF) * evidence)
    lowest = beliefs[-2]
    scaled = (beliefs - lowest) / (1 - lowest)
    return scaled[:-2], scaled[-1]


def _structured_beliefs(query: Query, term_beliefs: Floats) -> Floats:
    """Return #and(#sum(all terms), #or(#and(a word's terms), ...), ...), with one #or for each group.

    #sum is the mean of beliefs, #and their product, and #or is 1 − Π(1 − belief). The root that is taken
    changes no order. It keeps the product of many beliefs from vanishing.
    """
    beliefs = query.counts @ term_beliefs / query.counts.sum()
    factors = 1 + sum(min(map(len, group)) for group in query.required)
    beliefs **= 1 / factors
    for group in query.required:
        either = np.zeros_like(beliefs)
        for terms in group:
            together = term_beliefs[[query.terms.index(term) for term in terms]].prod(axis=0)
            either += together * (1 - either)
        beliefs *= either ** (1 / factors)
    return beliefs


def normalized_beliefs(query: Query, lexicon: Lexicon) -> Floats:
    """Return each collection's belief on a scale from 0 to 1, where 1 is the most that the query allows."""
    beliefs, highest = _beliefs(query, lexicon)
    return beliefs / (highest or 1)


def cori_scores(query: Query, lexicon: Lexicon, smoothed_df: Floats | None = None) -> Floats:
    """Return each collection's belief. `smoothed_df` replaces the lexicon's df in T but not in I."""
    beliefs, _ = _beliefs(query, lexicon, smoothed_df)
    return _DEFAULT_BELIEF + (1 - _DEFAULT_BELIEF) * beliefs


class Cori(Selector):
    """Scores a collection by INQUERY's belief in the query, treating the collection as one document.

    The belief in a plain query is the mean over its terms. With operators, that is multiplied by the belief
    in each required word (INQUERY's #and) and in each group of alternatives (#or). A required phrase is the
    #and of its terms. Excluded words do not count, since a collection that has them may also have documents
    without them. The result is rescaled so that a collection without evidence still scores 0.4.
    """

    name = "cori"
    ignores = ("csi_model",)
    paper = "Callan et al. 1995"
    score_floor = _DEFAULT_BELIEF

    def score(self, request: SelectionRequest) -> Floats:
        return cori_scores(request.query, request.summary.lexicon)

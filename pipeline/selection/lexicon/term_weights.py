"""Selectors that weigh the query's terms in each collection's statistics."""

import numpy as np

from ...core.arrays import Floats
from ..base import SelectionRequest


def ltc_weights(request: SelectionRequest) -> Floats:
    """(1 + ln count)·ln(N/df) for each of the query's terms, over all collections and not normalised."""
    lexicon = request.summary.lexicon
    return (1 + np.log(request.query.counts)) * global_idf(lexicon.df(request.query.terms), lexicon.documents)


def global_idf(df: Floats, documents: Floats) -> Floats:
    holders = np.maximum(df.sum(axis=1), 1)
    return np.log(max(documents.sum(), 1) / holders)

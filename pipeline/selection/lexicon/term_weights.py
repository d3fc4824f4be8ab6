"""Weights of query terms, computed from the statistics of all collections together."""

import numpy as np

from ...core.arrays import Floats
from ..base import SelectionRequest


def ltc_weights(request: SelectionRequest) -> Floats:
    """Return (1 + ln count)·ln(N/df) for each of the query's terms, without normalising."""
    lexicon = request.summary.lexicon
    return (1 + np.log(request.query.counts)) * global_idf(lexicon.df(request.query.terms), lexicon.documents)


def global_idf(df: Floats, documents: Floats) -> Floats:
    """Return ln(N/df) over all collections, for each row of `df`."""
    total_df = np.maximum(df.sum(axis=1), 1)
    return np.log(max(documents.sum(), 1) / total_df)

"""Spearman's correlation with mid-ranks for ties. scipy.stats has it, but takes seconds to import."""

import numpy as np

from ..core.arrays import Floats


def mid_ranks(ranked: Floats) -> Floats:
    """The rank of each position, where a run of equal values shares the mean of its ranks."""
    runs = np.cumsum(np.append(False, ranked[1:] != ranked[:-1]))
    lengths = np.bincount(runs)
    middles: Floats = lengths.cumsum() - (lengths - 1) / 2
    return middles[runs]


def ranks_by_value(values: Floats) -> Floats:
    """The mid-rank of each value, the highest first."""
    order = np.argsort(-values)
    return mid_ranks(values[order])[np.argsort(order)]


def correlation(ranks: Floats, other_ranks: Floats) -> float:
    """Pearson's, as 1 − 6Σd²/(n³ − n) holds only without ties. It is 0 where a side is all one tie."""
    spread = np.sqrt(ranks.var() * other_ranks.var())
    covariance = np.mean((ranks - ranks.mean()) * (other_ranks - other_ranks.mean()))
    return float(covariance / spread) if spread else 0.0

"""Spearman's correlation with mid-ranks for ties. scipy.stats has it, but takes seconds to import."""

import numpy as np

from ..core.arrays import Floats


def mid_ranks(ranked: Floats) -> Floats:
    """Return the rank of each position in a sorted array. A run of equal values shares its mean rank."""
    runs = np.cumsum(np.append(False, ranked[1:] != ranked[:-1]))
    lengths = np.bincount(runs)
    middles: Floats = lengths.cumsum() - (lengths - 1) / 2
    return middles[runs]


def ranks_by_value(values: Floats) -> Floats:
    """Return the mid-rank of each value, where the highest value ranks first."""
    order = np.argsort(-values)
    return mid_ranks(values[order])[np.argsort(order)]


def correlation(ranks: Floats, other_ranks: Floats) -> float:
    """Return Pearson's correlation of two sets of ranks, or 0 if either is entirely tied.

    The usual formula for Spearman's correlation, 1 − 6Σd²/(n³ − n), holds only without ties.
    """
    spread = np.sqrt(ranks.var() * other_ranks.var())
    covariance = np.mean((ranks - ranks.mean()) * (other_ranks - other_ranks.mean()))
    return float(covariance / spread) if spread else 0.0

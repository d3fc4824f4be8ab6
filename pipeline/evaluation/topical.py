"""Topical KL (Baillie et al. 2009): how far a sample's mix of topics is from its collection's."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.arrays import Floats

_SEEDS = 2**32


def topic_mixtures(counts: Any, topics: int, seed: int) -> Floats:
    """For each row of a sparse matrix of term counts, its shares of the topics that LDA finds."""
    from sklearn.decomposition import LatentDirichletAllocation

    mixtures: Floats = LatentDirichletAllocation(topics, random_state=seed % _SEEDS).fit_transform(counts)
    return mixtures


def topical_kl(mixtures: Floats, sampled_rows: Sequence[int]) -> float:
    """KL(collection ‖ sample) of the mean mixtures, in nats."""
    collection = mixtures.mean(axis=0)
    sample = mixtures[list(sampled_rows)].mean(axis=0)
    return float(collection @ np.log(collection / sample))

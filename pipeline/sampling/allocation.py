"""Dividing a total budget of sampled documents among collections."""

import heapq
from collections.abc import Mapping, Sequence

import numpy as np

from .base import Sample
from .qbs import GrowingSample


def share_budget(total: int, sizes: Mapping[str, float]) -> dict[str, int]:
    """Give each collection one document, and divide the rest in proportion to size by largest remainder."""
    weights = np.maximum(list(sizes.values()), 1.0)
    rest = total - len(sizes)
    exact = rest * weights / weights.sum()
    shares = exact.astype(int)
    by_remainder = np.argsort(shares - exact, kind="stable")
    left_over = rest - shares.sum()
    shares[by_remainder[:left_over]] += 1
    return dict(zip(sizes, (shares + 1).tolist(), strict=True))


_LEAST_EXPONENT = 0.1
_BISECTION_STEPS = 60


def heaps_exponent(sample: Sample) -> float:
    """Estimate β of Heaps' law, V = K·n^β, at the sample's size.

    β equals n·V′/V, and one document adds V′ = df1/n new words on average.
    """
    return max(sample.df1 / len(sample.words), _LEAST_EXPONENT) if sample.words else 1.0


def share_by_vocabulary(
    total: int, sizes: Mapping[str, float], exponents: Mapping[str, float]
) -> dict[str, int]:
    """Divide the budget so that every sample has the same share r of its collection's vocabulary.

    A collection of N documents then gets N·r^(1/β) of them (Caverlee et al. 2006).
    """
    documents = np.array(list(sizes.values()))
    powers = 1 / np.array([exponents[name] for name in sizes])
    low, high = 0.0, 1.0
    for _ in range(_BISECTION_STEPS):
        share = (low + high) / 2
        if documents @ share**powers < total:
            low = share
        else:
            high = share
    return share_budget(total, dict(zip(sizes, documents * high**powers, strict=True)))


def grow_by_vocabulary(samples: Sequence[GrowingSample], total: int, pilot: int) -> None:
    """Sample `pilot` documents each, then always sample the source whose vocabulary is growing fastest."""
    for growing in samples:
        growing.grow_to(pilot)
    left = total - sum(len(growing.sample.documents) for growing in samples)
    queue = [(-_growth(growing.sample), number) for number, growing in enumerate(samples)]
    heapq.heapify(queue)
    while queue and left > 0:
        _, number = heapq.heappop(queue)
        if samples[number].grow():
            left -= 1
            heapq.heappush(queue, (-_growth(samples[number].sample), number))


def _growth(sample: Sample) -> float:
    """Return the mean number of words that a document of the sample adds to those of all the others."""
    return sample.df1 / max(len(sample.documents), 1)

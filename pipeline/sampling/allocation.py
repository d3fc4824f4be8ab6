"""Sharing a total of sampled documents among collections."""

import heapq
from collections.abc import Mapping, Sequence

import numpy as np

from .base import Sample
from .qbs import GrowingSample


def share_budget(total: int, sizes: Mapping[str, float]) -> dict[str, int]:
    """One document each, and the rest in proportion to size, by largest remainder."""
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
    """β of V = K·n^β at the sample's size. It is n·V′/V, and a document adds df1/n words on average."""
    return max(sample.df1 / len(sample.words), _LEAST_EXPONENT) if sample.words else 1.0


def share_by_vocabulary(
    total: int, sizes: Mapping[str, float], exponents: Mapping[str, float]
) -> dict[str, int]:
    """Samples that hold the same share r of each vocabulary: N·r^(1/β) of a collection's N documents."""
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
    """After `pilot` documents each, take every next one from the source that adds the most new words."""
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
    """The words that the last document added, averaged over which of them came last."""
    return sample.df1 / max(len(sample.documents), 1)

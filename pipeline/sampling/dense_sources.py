"""Sampling and size estimation for dense sources, which return neighbours for any query and no hit count.

A few documents, called hubs, are at the top for many queries. So these methods look far down the lists.
"""

from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from ..core.source import Source
from .base import PER_PROBE, Sample

PROBES_BEFORE_TEST = 5
DEEP_PROBE = 100
FRUITLESS_DEEP_PROBES = 10
_NONSENSE = "qzxvkjwpfhgb"
_CAPTURES = 30
_CAPTURE_DEPTH = 200
_CAPTURE_WORDS = 8


def always_answers(source: Source, sample: Sample) -> bool:
    """Return whether the source finds documents even for a nonsense word.

    The test costs a search, so it is made only if every probe so far got a full list and no hit count.
    """
    if any(probe.total is not None for probe in sample.probes):
        return False
    found = {id for probe in sample.probes for id in probe.ids}
    full = min(PER_PROBE, len(found), *(probe.depth for probe in sample.probes))
    if not found or any(len(probe.ids) < full for probe in sample.probes):
        return False
    return len(source.search(_NONSENSE, PER_PROBE).ids) >= full


def spread_picks(
    ids: Sequence[str], seen: Collection[str], random: np.random.Generator, count: int
) -> list[int]:
    """Return the positions of up to `count` unseen documents, chosen at random from the whole list."""
    new = [position for position, id in enumerate(ids) if id not in seen]
    return [new[pick] for pick in random.permutation(len(new))[:count]]


def estimate_size(source: Source, sample: Sample, random: np.random.Generator) -> float:
    """Estimate the size by capture-recapture, using passages of the sample as queries for long lists."""
    captures: list[set[str]] = []
    for passage in _passages(sample, random):
        capture = set(source.search(passage, _CAPTURE_DEPTH).ids)
        captures.append(capture)
        # One short list may only be the engine's limit, but three identical ones are the whole source.
        if len(capture) < _CAPTURE_DEPTH and captures == [capture] * 3:
            break
    seen = {id for probe in sample.probes for id in probe.ids}.union(*captures)
    return max(chao(captures), len(seen))


def chao(captures: Sequence[set[str]]) -> float:
    """Return Chao's (1987) bias-corrected estimate. It depends on rare captures, so hubs do not lower it."""
    if not captures:
        return 0.0
    catches = Counter(id for capture in captures for id in capture)
    caught = Counter(catches.values())
    unseen = caught[1] * (caught[1] - 1) / (2 * (caught[2] + 1))
    return len(catches) + unseen * (len(captures) - 1) / len(captures)


def _passages(sample: Sample, random: np.random.Generator) -> list[str]:
    """Return short random passages, taken from the sampled documents in turn."""
    documents = [sample.documents[at] for at in random.permutation(len(sample.documents))[:_CAPTURES]]
    texts = [words for document in documents if (words := sample.analyzer.words(document.content))]
    passages = []
    for number in range(_CAPTURES if texts else 0):
        words = texts[number % len(texts)]
        start = random.integers(max(len(words) - _CAPTURE_WORDS, 0) + 1)
        passages.append(" ".join(words[start : start + _CAPTURE_WORDS]))
    return list(dict.fromkeys(passages))

"""Detection of near-duplicates: results with different ids whose texts share most of their word triples."""

import re
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from ..core.errors import InputError
from .base import ResultList

_MIN_WORDS = 5  # A bare title such as "Release notes" does not identify a document.
_Shingles = frozenset[tuple[str, ...]]


def collapse(lists: list[ResultList], threshold: float) -> list[ResultList]:
    """Give near-duplicate results the same key, so that they count as one document.

    A result takes the key of the best-ranked result whose Jaccard similarity to it is at least `threshold`.
    """
    if not 0 < threshold <= 1:
        raise InputError(f"the near-duplicate threshold must be between 0 and 1, not {threshold}")
    entries = [
        (position, int(results.keys[position]), text)
        for results in lists
        for position, text in enumerate(results.texts or ())
    ]
    shingles: dict[int, _Shingles] = {}
    for _, key, text in sorted(entries, key=lambda entry: entry[0]):
        shingles[key] = shingles.get(key) or _shingles(text)
    originals = _originals(shingles, threshold)
    return [
        replace(results, keys=np.array([originals.get(key, key) for key in results.keys.tolist()]))
        for results in lists
    ]


def _shingles(text: str) -> _Shingles:
    words = re.findall(r"\w+", text.casefold())
    if len(words) < _MIN_WORDS:
        return frozenset()
    return frozenset(zip(words, words[1:], words[2:], strict=False))


def _jaccard(shared: int, first: _Shingles, second: _Shingles) -> float:
    return shared / (len(first) + len(second) - shared)


def _originals(shingles: dict[int, _Shingles], threshold: float) -> dict[int, int]:
    """Map the key of each near-duplicate to the key of its original.

    A text is compared only with originals, so that a chain of small edits does not collapse into one
    document.
    """
    keys_by_shingle: dict[tuple[str, ...], list[int]] = defaultdict(list)
    originals = {}
    for key, own in shingles.items():
        shared = Counter(other for shingle in own for other in keys_by_shingle[shingle])
        similar = {
            other for other, count in shared.items() if _jaccard(count, own, shingles[other]) >= threshold
        }
        if similar:
            originals[key] = next(other for other in shingles if other in similar)
        else:
            for shingle in own:
                keys_by_shingle[shingle].append(key)
    return originals

"""Uniting one list of ids for each word, for the Typesense and MediaWiki connectors.

Those engines list hundreds of ids cheaply. Other engines that require all words get planned requests.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Any, TypeVar

from ...core.notes import note
from ..base import Hits
from .base import key_of

_MOST_WORDS = 12
_AT_ONCE = 4
_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer")


def asked_alone(words: list[str]) -> list[str]:
    """The words that get a search of their own; a note names any others."""
    if left_out := words[_MOST_WORDS:]:
        note(f"only {_MOST_WORDS} words are searched one by one; not {' '.join(left_out)}")
    return words[:_MOST_WORDS]


def in_parallel(ask: Callable[[_Item], _Answer], items: Sequence[_Item]) -> list[_Answer]:
    """Call `ask` for each item in parallel, under the caller's deadline."""
    with ThreadPoolExecutor(_AT_ONCE) as pool:
        futures = [pool.submit(copy_context().run, ask, item) for item in items]
        return [future.result() for future in futures]


def rarities(lists: Sequence[Hits]) -> list[float]:
    """Each list's inverse document frequency, with all the matches standing in for the collection."""
    counts = [max(total or 0, len(hits), 1) for hits, total in lists]
    return [math.log(1 + sum(counts) / count) for count in counts]


def united(lists: Sequence[Hits]) -> Hits:
    """Merge the lists of single words. Hits with more and rarer words come first; scores are dropped."""
    found: dict[str, dict[str, Any]] = {}
    weights: defaultdict[str, float] = defaultdict(float)
    ranks: defaultdict[str, int] = defaultdict(int)
    for (hits, _), rarity in zip(lists, rarities(lists), strict=True):
        for rank, hit in enumerate(hits):
            key = key_of(hit)
            found.setdefault(key, hit | {"score": None})
            weights[key] += rarity
            ranks[key] += rank
    order = sorted(found, key=lambda key: (-weights[key], ranks[key]))
    complete = all(total == len(hits) for hits, total in lists)
    return [found[key] for key in order], len(found) if complete else None

"""Training queries made from the sources' documents, where there is no log."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ..core.arrays import random_stream
from ..core.errors import DocumentUnavailable
from ..core.source import Document, Source
from ..summaries.summary import Summary

_PROBE_DEPTH = 20
_TRIES = 5
_OPENING_WORDS = 100
_FEWEST_WORDS = 2
_MOST_WORDS = 6


def generate_query(number: int, summary: Summary, source: Callable[[str], Source], seed: int) -> str:
    """A few words from the opening of one document; empty if none was found. Each number gives another.

    A source is drawn by its estimated size. A sampled document would lead the selector straight to its own
    source, so one that was not sampled is preferred.
    """
    random = random_stream(seed, f"made query {number}")
    csi = summary.csi
    chances = np.maximum(summary.scale[csi.owners], 1)
    for _ in range(_TRIES):
        row = int(random.choice(len(chances), p=chances / chances.sum()))
        words = _opening_words(csi.text(row), summary)
        if not words:
            continue
        probe = words[random.integers(len(words))]
        document = _found(source(summary.collections[csi.owners[row]]), probe, summary, random)
        if document and (words := _opening_words(document.content, summary)):
            count = min(int(random.integers(_FEWEST_WORDS, _MOST_WORDS + 1)), len(words))
            return " ".join(words[at] for at in np.sort(random.choice(len(words), count, replace=False)))
    return ""


def _found(source: Source, probe: str, summary: Summary, random: np.random.Generator) -> Document | None:
    results = source.search(probe, _PROBE_DEPTH)
    if not len(results.ids):
        return None
    unsampled = np.flatnonzero(summary.csi.rows(list(results.identities or results.ids)) < 0)
    position = random.choice(unsampled) if len(unsampled) else random.integers(len(results.ids))
    with suppress(DocumentUnavailable):
        return source.fetch(results.ids[int(position)])
    return None


def _opening_words(text: str, summary: Summary) -> list[str]:
    """Each word once, without stop words."""
    opening = " ".join(text.split(maxsplit=_OPENING_WORDS)[:_OPENING_WORDS])
    return list(dict.fromkeys(summary.analyzer.words(opening)))

"""Training queries generated from the sources' documents, for use when there is no query log."""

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
_MIN_WORDS = 2
_MAX_WORDS = 6


def generate_query(number: int, summary: Summary, source: Callable[[str], Source], seed: int) -> str:
    """Generate a query from a few of the opening words of one document, or return "" if none is found.

    Each `number` gives a different random draw. The source is drawn in proportion to its estimated size. An
    unsampled document is preferred, because a sampled one would lead the selector straight to its source.
    """
    random = random_stream(seed, f"made query {number}")
    csi = summary.csi
    weights = np.maximum(summary.scale[csi.owners], 1)
    for _ in range(_TRIES):
        row = int(random.choice(len(weights), p=weights / weights.sum()))
        words = _opening_words(csi.text(row), summary)
        if not words:
            continue
        probe = words[random.integers(len(words))]
        document = _probe_for_document(source(summary.collections[csi.owners[row]]), probe, summary, random)
        if document and (words := _opening_words(document.content, summary)):
            count = min(int(random.integers(_MIN_WORDS, _MAX_WORDS + 1)), len(words))
            return " ".join(words[at] for at in np.sort(random.choice(len(words), count, replace=False)))
    return ""


def _probe_for_document(
    source: Source, probe: str, summary: Summary, random: np.random.Generator
) -> Document | None:
    """Search a source for the word `probe`, and download one random result, unsampled if possible."""
    results = source.search(probe, _PROBE_DEPTH)
    if not len(results.ids):
        return None
    unsampled = np.flatnonzero(summary.csi.rows(list(results.identities or results.ids)) < 0)
    position = random.choice(unsampled) if len(unsampled) else random.integers(len(results.ids))
    with suppress(DocumentUnavailable):
        return source.fetch(results.ids[int(position)])
    return None


def _opening_words(text: str, summary: Summary) -> list[str]:
    """Return the distinct words at the start of a text, without stop words."""
    opening = " ".join(text.split(maxsplit=_OPENING_WORDS)[:_OPENING_WORDS])
    return list(dict.fromkeys(summary.analyzer.words(opening)))

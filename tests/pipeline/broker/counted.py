"""Untidy documents, and their statistics counted one document at a time."""

import random
from collections import Counter
from math import hypot, log

import pytest

from pipeline.retrieval.analysis import Analyzer
from pipeline.summaries.census import scanned_statistics

WORDS = [
    "water",
    "Running",
    "runs",
    "the",
    "C++",
    "café",
    "WHO",
    "v1.2.3",
    "東京都",
    "it's",
    "time",
    "people",
]


def documents(count):
    """Titles and texts, some of them empty."""
    draw = random.Random(count)
    vocabulary = [*WORDS, *(f"rare{number}" for number in range(count))]
    chances = [1 / rank for rank in range(1, len(vocabulary) + 1)]

    def text(most):
        return " ".join(draw.choices(vocabulary, chances, k=draw.randrange(most)))

    return [(text(3), text(25)) for _ in range(count)]


def assert_counts(source, held):
    """The source's statistics are those of the documents `held`."""
    df, ctf, weight, peak = Counter(), Counter(), Counter(), Counter()
    for title, text in held:
        counts = Counter(Analyzer().terms(f"{title}\n{text}"))
        norm = hypot(*(1 + log(tf) for tf in counts.values()))
        df.update(counts.keys())
        ctf.update(counts)
        weights = Counter({term: (1 + log(tf)) / norm for term, tf in counts.items()})
        weight.update(weights)
        peak |= weights
    found = scanned_statistics("s", (one for page in source.every_page() for one in page), "english")
    assert (found.documents, found.size, found.words) == (len(held), len(held), ctf.total())
    assert len(found.terms) == len(df)
    for name, expected in {"df": df, "ctf": ctf, "weight": weight, "peak": peak}.items():
        by_term = dict(zip(found.terms["term"].to_pylist(), found.column(name), strict=True))
        assert by_term == pytest.approx(dict(expected))

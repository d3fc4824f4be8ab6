"""Estimating how many documents a source holds. No estimate is below the number seen."""

from itertools import combinations

import numpy as np

from ..core.source import Source
from .base import Sample, SizeEstimator
from .nearest import always_answers, estimate_size


class SampleResample(SizeEstimator):
    """|S|·ΣD/Σd, with D the engine's hit count and d the sample's document frequency.

    Pooled over the sample's commonest words, which the probes bias least. Without hit counts it
    falls back on capture-history, or on Chao's estimate if the engine answers any query.
    """

    name = "sample-resample"
    paper = "Si and Callan 2003"
    words: int = 10

    def check(self) -> None:
        self.require(self.words > 0, "words must be positive")

    def estimate(self, source: Source, sample: Sample, random: np.random.Generator) -> float:
        if always_answers(source, sample):
            return estimate_size(source, sample, random)
        words = [word for word, _ in sample.df.most_common(self.words)]
        totals = [source._listing(word, 1)[-1] for word in words]
        if None in totals:
            return CaptureHistory().estimate(source, sample, random)
        counts = sample.term_counts()
        sampled = sum(counts.dfs(sample.analyzer.terms(" ".join(words))))
        reported = sum(filter(None, totals))
        documents_per_sample = max(reported / (sampled or 1), 1.0)
        return float(counts.matrix.shape[0] * documents_per_sample)


class CaptureHistory(SizeEstimator):
    """ΣK·M² / ΣR·M over the results of random one-word queries (Schumacher-Eschmeyer)."""

    name = "capture-history"
    paper = "Shokouhi et al. 2006"
    queries: int = 100
    depth: int = 10

    def check(self) -> None:
        self.require(self.queries > 1 and self.depth > 0, "queries must be above 1, and depth positive")

    def estimate(self, source: Source, sample: Sample, random: np.random.Generator) -> float:
        picks = random.permutation(len(sample.words))[: self.queries]
        captures = [set(source.search(sample.words[at], self.depth).ids) for at in picks]
        seen = {document.id for document in sample.documents}.union(*captures)
        return float(max(self.from_captures(captures), len(seen)))

    def from_captures(self, captures: list[set[str]]) -> float:
        """The estimate from the ids that each query returned."""
        marked: set[str] = set()
        numerator = 0
        denominator = 0
        for capture in captures:
            numerator += len(capture) * len(marked) ** 2
            denominator += len(capture & marked) * len(marked)
            marked |= capture
        return numerator / (denominator or len(marked) or 1)


class CaptureRecapture(CaptureHistory):
    """a·b/c, from two halves of the queries with c documents in common."""

    name = "capture-recapture"
    paper = "Liu et al. 2001"

    def from_captures(self, captures: list[set[str]]) -> float:
        first = set[str]().union(*captures[0::2])
        second = set[str]().union(*captures[1::2])
        return len(first) * len(second) / (len(first & second) or 1)


class MultipleCaptureRecapture(CaptureHistory):
    """Σa·b / Σc over every pair of queries, which allows result lists of unequal length."""

    name = "multiple-capture-recapture"

    def from_captures(self, captures: list[set[str]]) -> float:
        pairs = list(combinations(captures, 2))
        products = sum(len(first) * len(second) for first, second in pairs)
        recaptured = sum(len(first & second) for first, second in pairs)
        return products / (recaptured or 1)

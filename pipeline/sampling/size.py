"""Estimating how many documents a source holds. No estimate is below the number of documents seen."""

from collections import Counter
from contextlib import suppress
from itertools import combinations

import numpy as np

from ..core.arrays import Floats
from ..core.errors import DocumentUnavailable
from ..core.source import Source
from .base import Sample, SizeEstimator
from .dense_sources import always_answers, estimate_size

_LARGEST_COEFFICIENT = 20.0


class SampleResample(SizeEstimator):
    """|S|·ΣD/Σd, where |S| is the sample's size, D a word's hit count and d its frequency in the sample.

    d is a document frequency. The sums are over the sample's commonest words, which the probes bias least.
    Without hit counts it falls back on capture-history, or on Chao's estimate if the engine returns results
    for any query.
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
    """ΣK·M² / ΣR·M over the results of random one-word queries (Schumacher-Eschmeyer).

    For each query, K is the number of results, M the number of documents seen before, and R the number of
    results that are among those.
    """

    name = "capture-history"
    paper = "Shokouhi et al. 2006"
    queries: int = 100
    depth: int = 10

    def check(self) -> None:
        self.require(self.queries > 1 and self.depth > 0, "queries must be above 1, and depth positive")

    def estimate(self, source: Source, sample: Sample, random: np.random.Generator) -> float:
        words = _random_words(sample, random, self.queries)
        captures = [set(source.search(word, self.depth).ids) for word in words]
        seen = {document.id for document in sample.documents}.union(*captures)
        return float(max(self.from_captures(captures), len(seen)))

    def from_captures(self, captures: list[set[str]]) -> float:
        """Estimate the size from the ids that each query returned."""
        marked: set[str] = set()
        numerator = 0
        denominator = 0
        for capture in captures:
            numerator += len(capture) * len(marked) ** 2
            denominator += len(capture & marked) * len(marked)
            marked |= capture
        return numerator / (denominator or len(marked) or 1)


class CaptureRecapture(CaptureHistory):
    """a·b/c, where two halves of the queries find a and b documents, with c in common."""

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


class HeterogeneousCapture(SizeEstimator):
    """Σ 1/P(captured at least once) over the captured documents, with P fitted to their lengths.

    Each of T random one-word queries captures a document with probability p = σ(a + b·x), so P = 1 − (1 −
    p)^T. Every captured document that is not in the sample is downloaded to measure its length.

    The project chose these details. x is ln(1 + words), standardised. Static rank is not used, because
    sources do not show it. a and b maximise the likelihood of the capture counts, given that each is at least
    1, with a standard normal prior on b. If nothing is captured twice, the estimate is that of
    capture-history.
    """

    name = "heterogeneous-capture"
    paper = "Xu et al. 2007"
    queries: int = 100
    depth: int = 10

    def check(self) -> None:
        self.require(self.queries > 1 and self.depth > 0, "queries must be above 1, and depth positive")

    def estimate(self, source: Source, sample: Sample, random: np.random.Generator) -> float:
        texts: dict[str, str | None] = {document.id: document.content for document in sample.documents}
        captures = []
        for word in _random_words(sample, random, self.queries):
            ids = list(source.search(word, self.depth).ids)
            captures.append(set(ids))
            texts |= {id: _text(source, id) for id in ids if id not in texts}
        catches = Counter(id for capture in captures for id in capture)
        if max(catches.values(), default=0) <= 1:
            return max(CaptureHistory().from_captures(captures), float(len(texts)))
        ids = sorted(catches)
        lengths = np.array([_length(texts[id], sample) for id in ids])
        counts = np.array([catches[id] for id in ids], float)
        return max(_fitted_size(counts, _standardised(np.log1p(lengths)), len(captures)), float(len(texts)))


def _random_words(sample: Sample, random: np.random.Generator, count: int) -> list[str]:
    """Return words of the sample in random order, with the preferred ones first."""
    shuffled = [sample.words[at] for at in random.permutation(len(sample.words))]
    preferred = set(sample.preferred)
    return sorted(shuffled, key=lambda word: word not in preferred)[:count]


def _text(source: Source, id: str) -> str | None:
    with suppress(DocumentUnavailable):
        return source.fetch(id).content
    return None


def _length(text: str | None, sample: Sample) -> float:
    return np.nan if text is None else float(len(sample.analyzer.words(text)))


def _standardised(values: Floats) -> Floats:
    """Return the z-scores of the values. An unknown value gets 0."""
    known = values[~np.isnan(values)]
    if len(set(known)) <= 1:
        return np.zeros(len(values))
    scores: Floats = np.nan_to_num((values - known.mean()) / known.std())
    return scores


def _fitted_size(counts: Floats, lengths: Floats, queries: int) -> float:
    from scipy.optimize import minimize

    def log_chances(coefficients: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the log probabilities of capture by one query, of a miss by one, and of capture by any."""
        log_odds = coefficients[0] + coefficients[1] * lengths
        escape = -np.logaddexp(0, log_odds)
        return log_odds + escape, escape, np.log(-np.expm1(queries * escape))

    def loss(coefficients: Floats) -> float:
        capture, escape, ever = log_chances(coefficients)
        likelihood = np.sum(counts * capture + (queries - counts) * escape - ever)
        return float(coefficients[1] ** 2 / 2 - likelihood)

    start = np.array([np.log(counts.mean() / queries), 0.0])
    fit = minimize(loss, start, bounds=[(-_LARGEST_COEFFICIENT, _LARGEST_COEFFICIENT)] * len(start))
    return float(np.exp(-log_chances(fit.x)[-1]).sum())

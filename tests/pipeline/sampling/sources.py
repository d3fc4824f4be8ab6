"""Scripted sources and helpers for the tests of sampling."""

import zlib
from collections import defaultdict

import numpy as np

from pipeline.core.errors import DocumentUnavailable
from pipeline.core.source import Document, Results, Source
from pipeline.sampling.base import (
    ESTIMATORS,
    PROBES,
    SAMPLERS,
    STOPPING,
    ProbeStrategy,
    Sample,
)
from pipeline.sampling.qbs import SamplingPlan, sample_source
from tests import toy


class Store(Source):
    """The first twenty documents are hubs."""

    def __init__(self, size, limit=1000):
        super().__init__("store")
        self.size = size
        self.limit = limit

    def _search(self, query, k):
        scores = np.random.default_rng(zlib.crc32(query.encode())).normal(size=self.size)
        scores[:20] += 3
        return Results([str(row) for row in np.argsort(-scores)[: min(k, self.limit)]])

    def _fetch(self, id):
        return Document(id, " ".join(f"w{id}x{n}" for n in range(20)))


class Shelf(Source):
    """Lists the documents that hold a word, in their order."""

    def __init__(self, texts, counts_hits=True):
        super().__init__("shelf")
        self.texts = texts
        self.counts_hits = counts_hits
        self.holding = defaultdict(list)
        for row, text in enumerate(texts):
            for word in set(text.split()):
                self.holding[word].append(str(row))

    def _search(self, query, k):
        self.last = self.holding[query][:k]
        return Results(self.last, total=len(self.holding[query]) if self.counts_hits else None)

    def _fetch(self, id):
        return Document(id, self.texts[int(id)])


class Locked(Shelf):
    def _fetch(self, id):
        raise DocumentUnavailable("locked")


def made_up(documents, vocabulary=300):
    """A fifth of the documents have 30 words, and the others 5. Three begin with a common word."""
    random = np.random.default_rng(0)
    lengths = random.permutation([30, 5, 5, 5, 5] * (documents // 5))
    texts = [" ".join(f"w{n}" for n in random.choice(vocabulary, length, False)) for length in lengths]
    return [f"time {text}" for text in texts[:3]] + texts[3:]


LARGE = made_up(600)


def sampled_by(source, sampler, size=300, seed=0, **options):
    plan = SamplingPlan(size, seed, toy.ANALYZER, sampler=SAMPLERS.parse(sampler), **options)
    return sample_source(source, plan)


def ids(sample):
    return [document.id for document in sample.documents]


class Scripted(Source):
    """Answers a word with the ids given for it, one character each. `x` cannot be fetched."""

    def __init__(self, answers, totals=None, name="scripted"):
        super().__init__(name)
        self.answers = answers
        self.totals = totals or {}
        self.asked = []

    def _search(self, query, k):
        self.asked.append((query, k))
        ids = list(self.answers.get(query, "")[:k])
        return Results(ids, total=self.totals.get(query), identities=[id.upper() for id in ids])

    def _fetch(self, id):
        if id == "x":
            raise DocumentUnavailable("gone")
        return Document(id, f"the word{id}")


class Listed(ProbeStrategy):
    words: str = ""

    def probes(self, sample, random):
        return self.words.split()


def sample_of(*texts):
    sample = Sample(toy.ANALYZER)
    for number, text in enumerate(texts):
        sample.add(Document(str(number), text), f"same-{number}")
    return sample


def estimate(method, source, sample):
    return ESTIMATORS.parse(method).estimate(source, sample, np.random.default_rng(0))


CHAIN = [f"time w{n} w{n + 1}" for n in range(12)]


def sampled_by_name(source, size=300, probes="random", stopping="fixed"):
    return sample_source(
        source, SamplingPlan(size, 0, toy.ANALYZER, PROBES.parse(probes), STOPPING.parse(stopping))
    )

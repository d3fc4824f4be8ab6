"""Focused probing, which descends a tree of topics."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import chain

import numpy as np
import scipy

from ..core.arrays import top
from ..summaries.categories.clustering import cluster, membership
from ..summaries.categories.tree import Category, UsesCategories
from .base import ProbeStrategy, Sample
from .probes import Random

_BRANCHES = 3
_FEWEST_DOCUMENTS = 4 * _BRANCHES
_WORDS_PER_TOPIC = 4


def distinctive_words(documents: Sequence[Counter[str]], used: Collection[str]) -> list[list[str]]:
    """Cluster the documents, and return the most distinctive words of each cluster that are not `used`.

    A word's merit is the number of the cluster's documents that contain it, minus the number expected from
    the cluster's size. The result is empty if there are too few documents to cluster.
    """
    if len(documents) < _FEWEST_DOCUMENTS:
        return []
    words, counts = _count_matrix(documents)
    labels = cluster(counts, _BRANCHES)
    df = (membership(labels, labels.max() + 1) @ counts.sign()).toarray()
    excess = df - np.outer(np.bincount(labels), df.sum(axis=0)) / len(documents)
    is_usable = np.array([word not in used for word in words], bool)
    is_likeliest = np.arange(len(df))[:, None] == excess.argmax(axis=0)
    merits = excess * is_usable * is_likeliest
    found = ([words[at] for at in top(merit, _WORDS_PER_TOPIC) if merit[at] > 0] for merit in merits)
    return [own for own in found if own]


def _count_matrix(documents: Sequence[Counter[str]]) -> tuple[list[str], "scipy.sparse.csr_array"]:
    columns: dict[str, int] = {}
    indices = [columns.setdefault(word, len(columns)) for document in documents for word in document]
    values = [count for document in documents for count in document.values()]
    starts = np.cumsum([0, *map(len, documents)])
    entries = (np.array(values, int), np.array(indices, int), starts)
    return list(columns), scipy.sparse.csr_array(entries, (len(documents), len(columns)))


_FIRST_DOCUMENTS = 20
_FRUITLESS_RUN = 8  # Shorter than any run of probes without a new document that ends a sample.

_Totals = Mapping[str, int | None]
"""The hit count of each word that was sent."""
_Entered = list[tuple[Category, float]]
"""Topics, each with its specificity."""


class Focused(UsesCategories, ProbeStrategy):
    """Sends each topic's words, and descends into the topics that the source covers well.

    A topic's coverage is the sum of its words' hit counts. Its specificity is its parent's specificity (1 at
    the root) times its share of the coverage among its siblings. The strategy descends into a topic if these
    reach `coverage` and `specificity`. `file` holds [the categories](formats.md).

    The project chose both thresholds. It uses single words in place of a classifier's rules, without
    correcting for classification errors, and sends random probes after the tree is done.

    Without a file, random probes first find 20 documents. A topic's subtopics are then three clusters of its
    sampled documents, with four distinctive words each. The descent is repeated until it finds no new
    distinctive word.

    If the source gives no hit counts, a random probe follows each word, coverage is counted in the sample,
    and any coverage above zero is enough.
    """

    name = "focused"
    paper = "Ipeirotis and Gravano 2002"
    coverage: int = 10
    specificity: float = 0.25

    def check(self) -> None:
        super().check()
        self.require(self.coverage > 0, "coverage must be positive")
        self.require(0 < self.specificity <= 1, "specificity must be above 0 and at most 1")
        self.require(self.tree is None or bool(self.tree.text()), "the file gives no topic any words")

    def probes(self, sample: Sample, random: np.random.Generator) -> Iterator[str]:
        descent = _Descent(self, sample, random)
        if self.tree is None:
            yield from descent.through_clusters()
        else:
            yield from descent.below([self.tree], 1.0)
        yield from descent.at_random()

    def remarks(self, sample: Sample) -> list[str]:
        """Report the deepest of the user's topics that the probes reached in this source."""
        if self.tree is None:
            return []
        totals = {probe.word: probe.total for probe in sample.probes}
        found = [
            f"{topic.path} (specificity {specificity:.2f})"
            for topic, specificity in self._lowest(self.tree, 1.0, sample, totals)
            if topic is not self.tree
        ]
        return [f"classified under {', '.join(found) or 'no topic'}"]

    def _lowest(self, topic: Category, specificity: float, sample: Sample, totals: _Totals) -> _Entered:
        below = self.entered(list(topic.children.values()), specificity, sample, totals)
        lowest = [each for child, own in below for each in self._lowest(child, own, sample, totals)]
        return lowest or [(topic, specificity)]

    def entered(
        self, siblings: list[Category], specificity: float, sample: Sample, totals: _Totals
    ) -> _Entered:
        """Return the siblings that reach both thresholds, best first. All their words must have been sent."""
        words = [_words(topic, sample) for topic in siblings]
        if not all(word in totals for word in chain(*words)):
            return []
        is_counted = all(totals[word] is not None for word in chain(*words))
        counts: _Totals = totals if is_counted else sample.df
        coverages = [sum(counts[word] or 0 for word in own) for own in words]
        found = [
            (topic, specificity * coverage / sum(coverages))
            for topic, coverage in zip(siblings, coverages, strict=True)
            if coverage >= (self.coverage if is_counted else 1)
        ]
        return sorted((pair for pair in found if pair[1] >= self.specificity), key=lambda pair: -pair[1])


class _Descent:
    """The probing of one source. Each generator resumes after the results of its word are in the sample."""

    def __init__(self, method: Focused, sample: Sample, random: np.random.Generator) -> None:
        self._method = method
        self._sample = sample
        self._random_words = Random().probes(sample, random)
        self._totals: dict[str, int | None] = {}
        self._documents: list[Counter[str]] = []
        self._fruitless = 0

    def at_random(self, probes: float = math.inf, documents: float = math.inf) -> Iterator[str]:
        """Send random words until `probes` have been sent or the sample has `documents` documents."""
        last = len(self._totals) + probes
        while len(self._totals) < last and len(self._sample.documents) < documents:
            word = next((word for word in self._random_words if word not in self._totals), None)
            if word is None:
                return
            yield from self._send(word)

    def through_clusters(self) -> Iterator[str]:
        """Repeat the descent, each time through new clusters of the larger sample."""
        yield from self.at_random(documents=_FIRST_DOCUMENTS)
        sent = 0
        while sent < len(self._totals):
            sent = len(self._totals)
            yield from self.below([], 1.0)

    def below(self, path: list[Category], specificity: float) -> Iterator[str]:
        """Probe the subtopics of the last topic in `path`, then descend into those that qualify."""
        topics = self._subtopics(path)
        for word in _interleaved([_words(topic, self._sample) for topic in topics]):
            yield from self._topical_probe(word)
        for topic, own in self._method.entered(topics, specificity, self._sample, self._totals):
            yield from self.below([*path, topic], own)

    def _subtopics(self, path: list[Category]) -> list[Category]:
        if self._method.tree is not None:
            return list(path[-1].children.values())
        new = self._sample.documents[len(self._documents) :]
        self._documents += [Counter(self._sample.analyzer.words(document.content)) for document in new]
        inside = [own for own in self._documents if all(own.keys() & topic.words for topic in path)]
        return [Category(words=words) for words in distinctive_words(inside, self._totals)]

    def _topical_probe(self, word: str) -> Iterator[str]:
        if word in self._totals:
            return
        yield from self._send(word)
        # If the sample held only a few results of each topic's words, all topics would look equally covered.
        is_uncounted = self._totals[word] is None
        if is_uncounted or self._fruitless >= _FRUITLESS_RUN:
            yield from self.at_random(probes=1)
            self._fruitless = 0

    def _send(self, word: str) -> Iterator[str]:
        documents = len(self._sample.documents)
        probes = len(self._sample.probes)
        yield word
        answers = self._sample.probes[probes:]  # A sampler may only collect words, and send none yet.
        self._totals[word] = answers[0].total if answers else None
        self._fruitless = self._fruitless + 1 if len(self._sample.documents) == documents else 0


def _words(topic: Category, sample: Sample) -> list[str]:
    return list(dict.fromkeys(sample.analyzer.words(topic.text())))


def _interleaved(lists: Sequence[list[str]]) -> list[str]:
    """Interleave the lists, so that even a small sample includes every topic."""
    return [own[at] for at in range(max(map(len, lists), default=0)) for own in lists if at < len(own)]

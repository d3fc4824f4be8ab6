"""The sample, and the base classes of samplers, probe strategies, stopping rules and size estimators."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import filterfalse
from numbers import Real
from typing import Any, ClassVar

import numpy as np
import pyarrow as pa

from ..core.errors import InputError, brief, missing_function
from ..core.method import Family, Method
from ..core.source import Document, Results, Source
from ..retrieval.analysis import Analyzer
from ..retrieval.counts import TermCounts, count_terms
from .prose import prose_words

PER_PROBE = 4
Drawn = tuple[Document, str]
"""A sampled document and its identity."""


@dataclass(frozen=True)
class Probe:
    """One sampling query, with the ids that it returned, its hit count if any, and the depth asked for."""

    word: str
    ids: list[str]
    total: int | None
    depth: int = PER_PROBE


@dataclass
class Sample:
    """The documents downloaded so far from one source. Words are in lower case, unstemmed and not stop words.

    Args:
        analyzer: Splits text into `words` or stemmed `terms`; English unless given.
        documents: The documents, in the order of download.
        identities: For each document, a key that identifies it across sources.
        probes: The queries sent, each with its `word`, and the `ids` and `total` that came back.
        df: How many of the documents hold each word.
        ctf: How often each word occurs in them.
        words: The distinct words, in order of first occurrence.
        vocabulary_sizes: The number of distinct words after each document.
        listed: The candidate ids from which the sampler drew the documents. `qbs` leaves it empty.
        prefers_words: Whether probes should avoid hashes, numbers and identifiers, as on a live source.
        preferred: The `words` to probe with first. These are all of them, unless `prefers_words` is set.

    Example:
        >>> from fedmerge import Document, Sample
        >>> sample = Sample()
        >>> sample.add(Document("d1", "Cats chase the cats"), "d1")
        >>> sample.words, sample.df["cats"], sample.ctf["cats"]
        (['cats', 'chase'], 1, 2)
    """

    analyzer: Analyzer = field(default_factory=Analyzer)
    documents: list[Document] = field(default_factory=list)
    identities: list[str] = field(default_factory=list)
    probes: list[Probe] = field(default_factory=list)
    df: Counter[str] = field(default_factory=Counter)
    ctf: Counter[str] = field(default_factory=Counter)
    words: list[str] = field(default_factory=list)
    vocabulary_sizes: list[int] = field(default_factory=list)
    listed: set[str] = field(default_factory=set)
    prefers_words: bool = False
    preferred: list[str] = field(default_factory=list)
    _prose: set[str] = field(default_factory=set, init=False, repr=False, compare=False)
    _counts: TermCounts | None = field(default=None, init=False, repr=False, compare=False)

    @property
    def df1(self) -> int:
        """The number of words that occur in exactly one document."""
        return list(self.df.values()).count(1)

    def term_counts(self) -> TermCounts:
        """Return how often each stemmed term occurs in each document."""
        if self._counts is None:
            texts = pa.array([document.content for document in self.documents], pa.large_string())
            self._counts = count_terms(texts, self.analyzer)
        return self._counts

    def add(self, document: Document, identity: str) -> None:
        """Add a document and count its words."""
        words = self.analyzer.words(document.content)
        distinct = list(dict.fromkeys(words))
        new = list(filterfalse(self.df.__contains__, distinct))
        self.words += new
        if self.prefers_words:
            prose = prose_words(document.content, self.analyzer) - self._prose
            self._prose |= prose
            new = [word for word in distinct if word in prose]
        self.preferred += new
        self.df.update(distinct)
        self._counts = None
        self.ctf.update(words)
        self.documents.append(document)
        self.identities.append(identity)
        self.vocabulary_sizes.append(len(self.words))


FRUITLESS_PROBES = 200
"""A sampler gives up after this many consecutive probes that find nothing new."""


class ProbeStrategy(Method):
    """Chooses the queries that sample a source. Define `probes`.

    Annotated attributes with defaults are its arguments.

    Example:
        >>> import numpy as np
        >>> from fedmerge import ProbeStrategy, Sample
        >>> class Years(ProbeStrategy):
        ...     first: int = 1990
        ...
        ...     def probes(self, sample, random):
        ...         return [str(year) for year in range(self.first, 2000)]
        >>> Years(first=1998).probes(Sample(), np.random.default_rng(0))
        ['1998', '1999']
    """

    def probes(self, sample: Sample, random: "np.random.Generator") -> Iterable[str]:
        """Return or yield the queries to send. The sample grows between one query and the next."""
        raise missing_function(
            "probe strategy", self, "probes(self, sample, random)", "strings to search for"
        )


class StoppingRule(Method):
    """Ends a sample before it reaches the sample size. Define `is_met`.

    Annotated attributes with defaults are its arguments.

    Example:
        >>> from fedmerge import Document, Sample, StoppingRule
        >>> class Enough(StoppingRule):
        ...     words: int = 500
        ...
        ...     def is_met(self, sample):
        ...         return len(sample.words) >= self.words
        >>> sample = Sample()
        >>> sample.add(Document("d1", "cats chase mice"), "d1")
        >>> Enough(words=3).is_met(sample), Enough().is_met(sample)
        (True, False)
    """

    def is_met(self, sample: Sample) -> bool:
        """Return whether to stop. This is called after each new document."""
        raise missing_function("stopping rule", self, "is_met(self, sample)", "True or False")


class SizeEstimator(Method):
    """Estimates how many documents a source holds, once it is sampled. Define `estimate`.

    Annotated attributes with defaults are its arguments. An estimate below the number of sampled
    or `listed` documents is raised to that number.

    Example:
        >>> import fedmerge
        >>> class MostHits(fedmerge.SizeEstimator):
        ...     def estimate(self, source, sample, random):
        ...         return max((probe.total or 0 for probe in sample.probes), default=0)
        >>> fedmerge.run(size_estimator=MostHits())  # doctest: +SKIP
    """

    def estimate(self, source: Source, sample: Sample, random: "np.random.Generator") -> float:
        """Return the estimated number of documents. Any requests count towards the cost of sampling."""
        raise missing_function(
            "size estimator", self, "estimate(self, source, sample, random)", "a number of documents"
        )


def checked_estimate(
    estimator: SizeEstimator, source: Source, sample: Sample, random: "np.random.Generator"
) -> float:
    """Validate the estimator's result, and raise it to at least the number of documents seen."""
    estimate = estimator.estimate(source, sample, random)
    is_number = isinstance(estimate, Real) and not isinstance(estimate, bool)
    if not (is_number and 0 <= estimate < math.inf):
        raise InputError(
            f"size estimator {estimator} must return a finite number that is not negative, "
            f"not {brief(estimate)} for {source.name}"
        )
    return float(max(estimate, len(sample.documents), len(sample.listed)))


@dataclass(frozen=True)
class Probing:
    """The state of sampling one source: the sample so far, the probe strategy and the limits."""

    source: Source
    sample: Sample
    random: "np.random.Generator"
    strategy: ProbeStrategy
    max_probes: int | None
    probe_documents: int

    @property
    def can_probe(self) -> bool:
        """Whether the budget allows another probe."""
        return self.max_probes is None or len(self.sample.probes) < self.max_probes

    def words(self, known: Sample) -> Iterator[str]:
        """Yield the strategy's queries, based on the `known` documents, until the probe budget is spent."""
        probes = self.strategy.probes(known, self.random)
        rule = f"probe strategy {self.strategy} must yield strings, or return a list of them"
        if isinstance(probes, str | bytes) or not isinstance(probes, Iterable):
            raise InputError(f"{rule}; it returned {brief(probes)}")
        for probe in probes:
            if not isinstance(probe, str):
                raise InputError(f"{rule}; one was {brief(probe)}")
            if not self.can_probe:
                return
            yield str(probe)

    def probe(self, word: str, depth: int) -> Results:
        """Send a probe, and record it in the sample."""
        results = self.source.search(word, depth)
        self.sample.probes.append(Probe(word, list(results.ids), results.total, depth))
        return results

    def listed(self, word: str, depth: int) -> tuple[list[str], Sequence[str]]:
        """Like `probe`, but return only the ids and identities of the results."""
        ids, identities, total = self.source._listing(word, depth)
        self.sample.probes.append(Probe(word, ids, total, depth))
        return ids, identities


class Sampler(Method):
    """Draws a sample of a source's documents, using only search and fetch."""

    reads_probe_documents: ClassVar[bool] = False

    def draw(self, probing: Probing) -> Iterator[Drawn]:
        """Yield distinct documents. The caller adds each one to the sample before it asks for the next."""
        raise missing_function("sampler", self, "draw(self, probing)", "documents with their identities")


SAMPLERS = Family("sampler", Sampler)
PROBES = Family("probe strategy", ProbeStrategy)
STOPPING = Family("stopping rule", StoppingRule)
ESTIMATORS = Family("size estimator", SizeEstimator)
SAMPLING_FAMILIES: dict[str, Family[Any]] = {
    "sampler": SAMPLERS,
    "probes": PROBES,
    "stopping": STOPPING,
    "size_estimator": ESTIMATORS,
}
"""The families that shape a sample, by the setting that names a member."""


_UNSEEN = 1e-7  # The same for every sample, so that samples of different sizes compare.


def predictive_likelihood(counts: Mapping[str, float], asked: Sequence[str]) -> float:
    """Return the mean log probability of the `asked` query words under the word `counts`."""
    total = sum(counts.values()) or 1
    probabilities = [counts.get(word, 0) / total or _UNSEEN for word in asked]
    return sum(map(math.log, probabilities)) / max(len(asked), 1)

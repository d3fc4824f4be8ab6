"""What every sampler works with: a source, the words to ask it, and a budget of probes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, brief
from ..sources.base import Results, Source
from .base import Probe, ProbeStrategy, Sample

BARREN_PROBES = 200
"""A sampler gives up after this many probes in a row that were of no use."""


@dataclass(frozen=True)
class Probing:
    """One source while it is sampled."""

    source: Source
    sample: Sample
    random: np.random.Generator
    strategy: ProbeStrategy
    max_probes: int | None
    probe_documents: int

    @property
    def can_probe(self) -> bool:
        """Whether the budget allows another probe."""
        return self.max_probes is None or len(self.sample.probes) < self.max_probes

    def words(self, known: Sample) -> Iterator[str]:
        """The strategy's queries, given the documents that are `known`, while the budget lasts."""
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
        """Like `probe`, for the results' ids and identities alone."""
        ids, identities, total = self.source._listing(word, depth)
        self.sample.probes.append(Probe(word, ids, total, depth))
        return ids, identities

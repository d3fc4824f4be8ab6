"""The default way to sample, for a simulated source: the same draws as `qbs`, on rows, in one loop."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import islice

from ..core.arrays import random_below
from ..retrieval.simulated import QuicklyProbedSource
from .probes import Random, first_words
from .probing import BARREN_PROBES
from .qbs import QueryBased, SamplingPlan, sampling_stream
from .stopping import Fixed


@dataclass
class RowSample:
    """The `rows` of the sampled documents, the `df` of their words, and the probes that found them."""

    rows: list[int] = field(default_factory=list)
    df: Counter[str] = field(default_factory=Counter)
    probes: list[str] = field(default_factory=list)
    listed: list[list[int]] = field(default_factory=list)
    """For each probe, the rows of its results."""
    totals: list[int] = field(default_factory=list)

    def add(self, row: int, words: list[str]) -> list[str]:
        """Take in a document, and give those of its words that are new, in order."""
        known = len(self.df)
        self.rows.append(row)
        self.df.update(iter(dict.fromkeys(words)))
        latest_first = list(islice(reversed(self.df), len(self.df) - known))
        return latest_first[::-1]


def is_plain(plan: SamplingPlan) -> bool:
    """Whether `sample_rows` can carry out the plan. A subclass of a method may do anything."""
    methods = (type(plan.sampler), type(plan.probes), type(plan.stopping))
    return methods == (QueryBased, Random, Fixed) and plan.max_probes is None


def sample_rows(source: QuicklyProbedSource, plan: SamplingPlan) -> RowSample:
    """What `sample_source` takes under a plain plan, from a source that counts its hits."""
    random = sampling_stream(plan, source)
    first = first_words(random)
    untried: list[str] = []
    sample = RowSample()
    seen: set[int] = set()
    barren_probes = 0
    while (untried or first) and barren_probes < BARREN_PROBES and len(seen) < plan.size:
        word = untried.pop(random_below(len(untried), random)) if untried else first.pop()
        rows, total = source.top_rows(word, plan.probe_documents)
        sample.probes.append(word)
        sample.listed.append(rows)
        sample.totals.append(total)
        barren_probes += 1
        for row in rows:
            if row not in seen and len(seen) < plan.size:
                seen.add(row)
                untried += sample.add(row, plan.analyzer.words(source.content_at(row)))
                barren_probes = 0
    return sample

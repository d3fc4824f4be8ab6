"""Sampling what the probes missed, with words from the source's own list of its documents.

The list supplies only words. A document still joins the sample because a search returned it.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ...core.errors import CannotList, SourceError
from ...core.source import Document, Source
from ...sampling.base import ProbeStrategy, Sample
from ...sampling.probes import Random
from ...sampling.prose import prose_words
from ...sampling.qbs import GrowingSample, QueryBased, SamplingPlan
from ...sampling.stopping import Fixed

_PROBES_PER_DOCUMENT = 3


def sample_missed(
    source: Source, sample: Sample, plan: SamplingPlan, listing: Iterable[Document]
) -> list[str]:
    """Add to a sample whose probes ran out of words, and return notes that say so."""
    if not _ran_out(sample, plan):
        return []
    try:
        listed = list(islice(listing, plan.size + 1))
    except CannotList:
        return []
    except SourceError as error:
        return [f"the sample of {source.name} may lack documents, because listing them failed: {error}"]
    source.meter.downloads += len(listed)
    source.meter.bytes += sum(len(document.content.encode()) for document in listed)
    is_whole = len(listed) <= plan.size
    before = len(sample.documents)

    class FromListing(ProbeStrategy):
        def probes(self, sample: Sample, random: np.random.Generator) -> Iterator[str]:
            for word in _words_of_missed(listed, sample):
                yield word
                # The start of a long list is no fair sample, so it only gives the usual probes a new start.
                if not is_whole and len(sample.documents) > before:
                    yield from plan.probes.probes(sample, random)
                    return

    GrowingSample(source, replace(plan, probes=FromListing()), sample).grow_to(plan.size)
    if len(sample.documents) == before:
        return []
    sample.listed.update(document.id for document in listed)
    return [
        f"the probes found {before} documents of {source.name}, so more words were taken from its list of "
        f"documents; its size is still estimated, and is at least the {len(sample.listed)} that were listed"
    ]


def _ran_out(sample: Sample, plan: SamplingPlan) -> bool:
    """Whether the sample is short although no limit was reached. Other samplers and probes are left alone."""
    if not (isinstance(plan.sampler, QueryBased) and isinstance(plan.probes, Random)):
        return False
    has_probes = plan.max_probes is None or len(sample.probes) < plan.max_probes
    may_have_stopped = bool(sample.documents) and not isinstance(plan.stopping, Fixed)
    return has_probes and len(sample.documents) < plan.size and not may_have_stopped


def _words_of_missed(listed: list[Document], sample: Sample) -> Iterator[str]:
    """Yield the rarest words of each listed document, until it is in the sample."""

    def is_missed(document: Document) -> bool:
        return all(document.id != sampled.id for sampled in sample.documents)

    missed = list(filter(is_missed, listed))
    words = [dict.fromkeys(sample.analyzer.words(document.content)) for document in missed]
    df = sample.df + Counter(word for own in words for word in own)
    for document, own in zip(missed, words, strict=True):
        prose = prose_words(document.content, sample.analyzer)
        tried = {probe.word for probe in sample.probes}
        ranked = sorted((word not in prose, df[word], word) for word in own if word not in tried)
        for *_, word in ranked[:_PROBES_PER_DOCUMENT]:
            if is_missed(document):
                yield word

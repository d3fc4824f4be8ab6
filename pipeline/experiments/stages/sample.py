"""Samples of collections, with their estimated sizes."""

import math
from collections.abc import Mapping

from ...core.settings import Settings
from ...core.source import Document
from ...retrieval.analysis import Analyzer
from ...retrieval.simulated import SimulatedSource
from ...sampling.allocation import grow_by_vocabulary, heaps_exponent, share_budget, share_by_vocabulary
from ...sampling.base import Sample
from ...sampling.qbs import GrowingSample, sample_source
from ...sampling.tables import SampleWriter, append_postings
from ...store.artifact import Artifact
from ...store.draft import Draft
from ..context import Context
from .simulated import SimulatedTestbed

_PILOT_SHARE = 3


def pilot_size(settings: Settings) -> int:
    """The documents taken from each collection before an unequal allocation shares out the budget."""
    return math.ceil((settings.sample_size or 1) / _PILOT_SHARE)


def write_samples(draft: Draft, context: Context, testbed: SimulatedTestbed, pilot: Artifact | None) -> None:
    """Sample this part's collections. A `pilot` sample divides the budget, and its cost is counted."""
    names = testbed.names
    size = context.settings.sample_size or 1
    total = size * len(names)
    writer = SampleWriter(draft, context.settings, context.method)
    writer.note_unused_options()
    if context.settings.allocation == "growth":
        sources = [testbed.open(name) for name in names]
        samples = [GrowingSample(source, writer.plan(total)) for source in sources]
        grow_by_vocabulary(samples, total, pilot_size(context.settings))
        for source, growing in zip(sources, samples, strict=True):
            _write_simulated(writer, testbed, source, growing.sample)
        return
    piloted = {row["collection"]: row for row in pilot.read("collections").to_pylist()} if pilot else {}
    sizes = _shares(context.settings, pilot, total) if pilot else dict.fromkeys(names, size)
    for number in draft.progress(draft.share(len(names)), "collections"):
        name = names[number]
        source = testbed.open(name)
        sample = sample_source(source, writer.plan(sizes[name]))
        _write_simulated(writer, testbed, source, sample, piloted.get(name))


def _shares(settings: Settings, pilot: Artifact, total: int) -> dict[str, int]:
    sizes = {row["collection"]: row["size"] for row in pilot.read("collections").to_pylist()}
    if settings.allocation == "proportional":
        return share_budget(total, sizes)
    samples = {name: Sample(Analyzer(settings.language)) for name in sizes}
    for row in pilot.read("documents").to_pylist():
        samples[row["collection"]].add(Document(row["doc_id"], row["text"], row["title"]), row["identity"])
    return share_by_vocabulary(total, sizes, {name: heaps_exponent(one) for name, one in samples.items()})


def _write_simulated(
    writer: SampleWriter,
    testbed: SimulatedTestbed,
    source: SimulatedSource,
    sample: Sample,
    pilot: Mapping[str, int] | None = None,
) -> None:
    """Append a sample with its term counts, which are copied from the collection's index."""
    sample._counts = testbed.counts_of(source, sample.documents)
    writer.append(source, sample, pilot)
    append_postings(writer.draft, source.name, sample.term_counts())

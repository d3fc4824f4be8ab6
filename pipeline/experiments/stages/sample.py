"""Samples of collections, with their estimated sizes."""

import math
from collections.abc import Mapping

from ...core.settings import Settings
from ...core.source import Document
from ...retrieval.analysis import Analyzer
from ...retrieval.simulated import SimulatedSource
from ...sampling.allocation import grow_by_vocabulary, heaps_exponent, share_budget, share_by_vocabulary
from ...sampling.base import Sample
from ...sampling.plain import RowSample, is_plain, sample_rows
from ...sampling.qbs import GrowingSample, SamplingPlan, sample_source
from ...sampling.size import SampleResample
from ...sampling.tables import SampleWriter, append_postings, append_row_sample
from ...store.artifact import Artifact
from ...store.draft import Draft
from ..context import Context
from .simulated import SimulatedTestbed

_PILOT_SHARE = 3


def pilot_size(settings: Settings) -> int:
    """The documents taken from each collection before an unequal allocation shares out the budget."""
    return math.ceil((settings.sample_size or 1) / _PILOT_SHARE)


def write_samples(draft: Draft, context: Context, index: Artifact, pilot: Artifact | None) -> None:
    """Sample this part's collections. A pilot sample's estimates share out the budget, at a cost."""
    testbed = SimulatedTestbed(index, context.settings.language, embedder=context.embedder)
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
        plan = writer.plan(sizes[name])
        if not _write_plainly(writer, testbed, name, plan, piloted.get(name)):
            source = testbed.open(name)
            _write_simulated(writer, testbed, source, sample_source(source, plan), piloted.get(name))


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
    """The corpus has been analysed, so the sample's terms are stored with it and never worked out again."""
    sample._counts = testbed.counts_of(source, sample.documents)
    writer.append(source, sample, pilot)
    append_postings(writer.draft, source.name, sample.term_counts())


def _write_plainly(
    writer: SampleWriter,
    testbed: SimulatedTestbed,
    name: str,
    plan: SamplingPlan,
    pilot: Mapping[str, int] | None,
) -> bool:
    """Write the same tables by a shorter way, if the methods are the default ones. Whether it did."""
    estimator = writer.estimator
    if not is_plain(plan) or type(estimator) is not SampleResample:
        return False
    source = testbed.open(name)
    sample = sample_rows(source, plan) if source.counts_hits else RowSample()
    if not sample.df:  # The long way says what is wrong.
        return False
    counts = testbed.counts_at(name, sample.rows)
    size = estimator._by_hit_counts(source, sample.df, lambda: counts, plan.analyzer)
    assert size is not None, "the source counts its hits"
    append_row_sample(writer.draft, source, sample, size, pilot)
    append_postings(writer.draft, name, counts)
    return True

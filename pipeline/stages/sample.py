"""Samples of collections, with their estimated sizes."""

import math
from collections.abc import Mapping, Sequence

import pyarrow as pa

from ..arrays import random_stream
from ..context import Context
from ..engines.analysis import Analyzer
from ..engines.index import postings_table
from ..merging.costs import RESULT_BYTES
from ..sampling.base import PER_PROBE, Sample, checked_estimate
from ..sampling.budget import share_budget
from ..sampling.qbs import GrowingSample, SamplingPlan, sample_source
from ..sampling.vocabulary import grow_by_vocabulary, heaps_exponent, share_by_vocabulary
from ..settings import Settings
from ..sources.base import Document, Source
from ..sources.simulated import SimulatedSource
from ..store.artifact import Artifact
from ..store.draft import Draft
from .simulated import SimulatedTestbed

_Columns = Mapping[str, Sequence[object]]
_PILOT_SHARE = 3
_TEXT = pa.string()
_COUNT = pa.int64()
_COSTS = ("searches", "downloads", "bytes")
_SCHEMAS = {
    "documents": pa.schema(dict.fromkeys(("collection", "doc_id", "identity", "title", "text"), _TEXT)),
    "probes": pa.schema({"collection": _TEXT, "word": _TEXT, "doc_ids": pa.list_(_TEXT), "total": _COUNT}),
    "collections": pa.schema(
        {"collection": _TEXT, "documents": _COUNT, "size": pa.float64()} | dict.fromkeys(_COSTS, _COUNT)
    ),
}


def pilot_size(settings: Settings) -> int:
    """The documents taken from each collection before an unequal allocation shares out the budget."""
    return math.ceil((settings.sample_size or 1) / _PILOT_SHARE)


def write_samples(draft: Draft, context: Context, index: Artifact, pilot: Artifact | None) -> None:
    """Sample this part's collections. A pilot sample's estimates share out the budget, at a cost."""
    testbed = SimulatedTestbed(index, context.settings.language, embedder=context.embedder)
    names = testbed.names
    size = context.settings.sample_size or 1
    total = size * len(names)
    note_idle_options(draft, context)
    if context.settings.allocation == "growth":
        sources = [testbed.open(name) for name in names]
        samples = [GrowingSample(source, _plan(context, total)) for source in sources]
        grow_by_vocabulary(samples, total, pilot_size(context.settings))
        for source, growing in zip(sources, samples, strict=True):
            _write_simulated(draft, context, testbed, source, growing.sample)
        return
    piloted = {row["collection"]: row for row in pilot.read("collections").to_pylist()} if pilot else {}
    sizes = _shares(context.settings, pilot, total) if pilot else dict.fromkeys(names, size)
    for number in draft.progress(draft.share(len(names)), "collections"):
        source = testbed.open(names[number])
        sample = sample_source(source, _plan(context, sizes[source.name]))
        _write_simulated(draft, context, testbed, source, sample, piloted.get(source.name))


def write_sample(draft: Draft, context: Context, source: Source, size: int) -> None:
    """Sample one source and append it to the draft's tables."""
    _write_tables(draft, context, source, sample_source(source, _plan(context, size)))


def note_idle_options(draft: Draft, context: Context) -> None:
    """Tell, once for all parts, of an option that the sampler does not read."""
    settings = context.settings
    is_idle = settings.probe_documents and not context.method("sampler").reads_probe_documents
    if is_idle and draft.part.number == 0:
        draft.notes.append(f"--probe-documents has no effect with --sampler {settings.sampler}")


def _plan(context: Context, size: int) -> SamplingPlan:
    settings = context.settings
    return SamplingPlan(
        size,
        settings.seed,
        Analyzer(settings.language),
        context.method("probes"),
        context.method("stopping"),
        context.method("sampler"),
        settings.max_probes,
        settings.probe_documents or PER_PROBE,
    )


def _shares(settings: Settings, pilot: Artifact, total: int) -> dict[str, int]:
    sizes = {row["collection"]: row["size"] for row in pilot.read("collections").to_pylist()}
    if settings.allocation == "proportional":
        return share_budget(total, sizes)
    samples = {name: Sample(Analyzer(settings.language)) for name in sizes}
    for row in pilot.read("documents").to_pylist():
        samples[row["collection"]].add(Document(row["doc_id"], row["text"], row["title"]), row["identity"])
    return share_by_vocabulary(total, sizes, {name: heaps_exponent(one) for name, one in samples.items()})


def _write_simulated(
    draft: Draft,
    context: Context,
    testbed: SimulatedTestbed,
    source: SimulatedSource,
    sample: Sample,
    pilot: Mapping[str, int] | None = None,
) -> None:
    """The corpus has been analysed, so the sample's terms are stored with it and never worked out again."""
    sample._counts = testbed.counts_of(source, sample.documents)
    _write_tables(draft, context, source, sample, pilot)
    postings = postings_table(sample.term_counts())
    draft.append("postings", postings.add_column(0, "collection", pa.repeat(source.name, len(postings))))


def _write_tables(
    draft: Draft, context: Context, source: Source, sample: Sample, pilot: Mapping[str, int] | None = None
) -> None:
    """Estimate the source's size, and append its sample. The costs include those of its `pilot`."""
    random = random_stream(context.settings.seed, "size", source.name)
    estimate = checked_estimate(context.method("size_estimator"), source, sample, random)
    costs = {name: getattr(source.meter, name) + (pilot[name] if pilot else 0) for name in _COSTS}
    costs["bytes"] += RESULT_BYTES * sum(len(probe.ids) for probe in sample.probes)
    totals = {"documents": len(sample.documents), "size": estimate, **costs}
    _append(draft, "documents", source.name, _document_columns(sample))
    _append(draft, "probes", source.name, _probe_columns(sample))
    _append(draft, "collections", source.name, {name: [value] for name, value in totals.items()})
    if not sample.documents and sample.listed:
        draft.notes.append(
            f"--sampler {context.settings.sampler} took no document from {source.name}: every list was cut "
            "short, or nothing could be downloaded; raise its depth, or try --sampler qbs"
        )
    elif not sample.documents:
        draft.notes.append(f"no probe found a document in {source.name}; try --probes words:file=PATH")
    elif not sample.words:
        draft.notes.append(f"the documents of {source.name} came with no text, so its sample tells nothing")


def _document_columns(sample: Sample) -> _Columns:
    pairs = zip(sample.documents, sample.identities, strict=True)
    return {
        "doc_id": [document.id for document in sample.documents],
        # An extract describes its source, but no result may be taken for it.
        "identity": ["" if document.is_extract else identity for document, identity in pairs],
        "title": [document.title for document in sample.documents],
        "text": [document.text for document in sample.documents],
    }


def _probe_columns(sample: Sample) -> _Columns:
    return {
        "word": [probe.word for probe in sample.probes],
        "doc_ids": [probe.ids for probe in sample.probes],
        "total": [probe.total for probe in sample.probes],
    }


def _append(draft: Draft, table: str, collection: str, columns: _Columns) -> None:
    labels = pa.repeat(collection, len(next(iter(columns.values()))))
    draft.append(table, pa.table({"collection": labels, **columns}, schema=_SCHEMAS[table]))

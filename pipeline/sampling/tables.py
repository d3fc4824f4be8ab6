"""Sampling a source into the tables of a `sample` artifact, for experiments and the broker alike."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pyarrow as pa

from ..core.arrays import random_stream
from ..core.settings import Settings
from ..core.source import RESULT_BYTES, Source
from ..retrieval.analysis import Analyzer
from ..retrieval.counts import TermCounts
from ..retrieval.index import postings_table
from ..store.draft import Draft
from .base import PER_PROBE, Sample, checked_estimate
from .qbs import SamplingPlan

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
_Costs = Mapping[str, int] | None


class SampleWriter:
    """Plans samples and appends them to a draft. `method` gives the method that a setting names."""

    def __init__(self, draft: Draft, settings: Settings, method: Callable[[str], Any]) -> None:
        self.draft = draft
        self.estimator = method("size_estimator")
        self._settings = settings
        self._method = method

    def plan(self, size: int) -> SamplingPlan:
        """The plan for a sample of at most `size` documents."""
        settings = self._settings
        return SamplingPlan(
            size,
            settings.seed,
            Analyzer(settings.language),
            self._method("probes"),
            self._method("stopping"),
            self._method("sampler"),
            settings.max_probes,
            settings.probe_documents or PER_PROBE,
        )

    def append(self, source: Source, sample: Sample, pilot: _Costs = None) -> None:
        """Estimate the source's size and append its sample. The costs include those of the `pilot` sample."""
        random = random_stream(self._settings.seed, "size", source.name)
        estimate = checked_estimate(self.estimator, source, sample, random)
        _append_sample(self.draft, source, sample, estimate, pilot)
        notes = self.draft.notes
        if not sample.documents and sample.listed:
            notes.append(
                f"--sampler {self._settings.sampler} took no document from {source.name}: every list was cut "
                "short, or nothing could be downloaded; raise its depth, or try --sampler qbs"
            )
        elif not sample.documents:
            notes.append(f"no probe found a document in {source.name}; try --probes words:file=PATH")
        elif not sample.words:
            notes.append(
                f"the documents of {source.name} came with no text, so its sample is of no use; check "
                "which field the source reads as text"
            )

    def note_unused_options(self) -> None:
        """Add a note if the sampler does not read an option that is set. Only the first part adds it."""
        is_unused = self._settings.probe_documents and not self._method("sampler").reads_probe_documents
        if is_unused and self.draft.part.number == 0:
            self.draft.notes.append(
                f"--probe-documents has no effect with --sampler {self._settings.sampler}"
            )


def _append_sample(draft: Draft, source: Source, sample: Sample, size: float, pilot: _Costs) -> None:
    pairs = zip(sample.documents, sample.identities, strict=True)
    _append(
        draft,
        "documents",
        source.name,
        doc_id=[document.id for document in sample.documents],
        # An extract is only part of a document, so it gets no identity that a result could match.
        identity=["" if document.is_extract else identity for document, identity in pairs],
        title=[document.title for document in sample.documents],
        text=[document.text for document in sample.documents],
    )
    words = [probe.word for probe in sample.probes]
    listed = [probe.ids for probe in sample.probes]
    totals = [probe.total for probe in sample.probes]
    _append(draft, "probes", source.name, word=words, doc_ids=listed, total=totals)
    _append_totals(draft, source, len(sample.documents), size, sum(map(len, listed)), pilot)


def append_postings(draft: Draft, collection: str, counts: TermCounts) -> None:
    """Append the index of a collection's sample."""
    postings = postings_table(counts)
    draft.append("postings", postings.add_column(0, "collection", pa.repeat(collection, len(postings))))


def _append_totals(
    draft: Draft, source: Source, documents: int, size: float, results: int, pilot: _Costs
) -> None:
    costs = {name: getattr(source.meter, name) + (pilot[name] if pilot else 0) for name in _COSTS}
    costs["bytes"] += RESULT_BYTES * results
    totals = {"documents": documents, "size": size, **costs}
    _append(draft, "collections", source.name, **{name: [value] for name, value in totals.items()})


def _append(draft: Draft, table: str, collection: str, **columns: Sequence[object]) -> None:
    labels = pa.repeat(collection, len(next(iter(columns.values()))))
    draft.append(table, pa.table({"collection": labels, **columns}, schema=_SCHEMAS[table]))

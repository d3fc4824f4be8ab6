"""A collection's rows in the tables of the `sample` stage."""

from collections.abc import Mapping, Sequence
from itertools import accumulate, chain

import numpy as np
import pyarrow as pa

from ...core.source import Source
from ...merging.costs import RESULT_BYTES
from ...retrieval.counts import TermCounts
from ...retrieval.index import postings_table
from ...retrieval.simulated import QuicklyProbedSource
from ...sampling.base import Sample
from ...sampling.plain import RowSample
from ...store.draft import Draft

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


def append_sample(draft: Draft, source: Source, sample: Sample, size: float, pilot: _Costs) -> None:
    """A source's sample, its estimated `size`, and its costs with those of its `pilot`."""
    pairs = zip(sample.documents, sample.identities, strict=True)
    _append(
        draft,
        "documents",
        source.name,
        doc_id=[document.id for document in sample.documents],
        # An extract describes its source, but no result may be taken for it.
        identity=["" if document.is_extract else identity for document, identity in pairs],
        title=[document.title for document in sample.documents],
        text=[document.text for document in sample.documents],
    )
    words = [probe.word for probe in sample.probes]
    listed = [probe.ids for probe in sample.probes]
    totals = [probe.total for probe in sample.probes]
    _append(draft, "probes", source.name, word=words, doc_ids=listed, total=totals)
    _append_totals(draft, source, len(sample.documents), size, sum(map(len, listed)), pilot)


def append_row_sample(
    draft: Draft, source: QuicklyProbedSource, sample: RowSample, size: float, pilot: _Costs
) -> None:
    """Like `append_sample`."""
    documents = source.documents_at(np.array(sample.rows))
    columns = dict(zip(documents.column_names, documents.columns, strict=True))
    _append(draft, "documents", source.name, identity=columns["doc_id"], **columns)
    results = source.ids_at(np.fromiter(chain.from_iterable(sample.listed), int))
    listed = pa.ListArray.from_arrays([*accumulate(map(len, sample.listed), initial=0)], results)
    _append(draft, "probes", source.name, word=sample.probes, doc_ids=listed, total=sample.totals)
    _append_totals(draft, source, len(sample.rows), size, len(results), pilot)


def append_postings(draft: Draft, collection: str, counts: TermCounts) -> None:
    """The index of a collection's sample."""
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

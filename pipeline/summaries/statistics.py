"""One collection's term statistics, in the form that summary methods revise."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Floats
from ..retrieval.analysis import Analyzer
from .lexicon import Counted, describe

SUMS = ("df", "ctf", "weight")
"""The statistics that are sums over documents."""


class HitCount(NamedTuple):
    """A term's hit count: the `total` of matches, and how many its probes had `drawn` into the sample."""

    total: int
    drawn: int


HitCounts = dict[str, dict[str, HitCount]]
"""Hit counts by collection and term."""


def hit_counts(probes: pa.Table, documents: pa.Table, analyzer: Analyzer) -> HitCounts:
    """Collect the hit count of each term that was sent as a one-term probe during sampling.

    If several forms of a term were sent, the highest total is used.
    """
    undrawn = set(zip(documents["collection"].to_pylist(), documents["doc_id"].to_pylist(), strict=True))
    hits: HitCounts = defaultdict(dict)
    for probe in probes.to_pylist():
        drawn = undrawn.intersection((probe["collection"], id) for id in probe["doc_ids"])
        undrawn -= drawn
        terms = analyzer.terms(probe["word"])
        if probe["total"] and len(terms) == 1:
            own = hits[probe["collection"]]
            earlier = own.get(terms[0], HitCount(0, 0))
            own[terms[0]] = HitCount(max(probe["total"], earlier.total), earlier.drawn + len(drawn))
    return dict(hits)


def missing_hit_count_notes(collections: Sequence[str], probes: pa.Table) -> list[str]:
    """Return a note that names the collections whose `probes` got no hit count, if there are any."""
    counting = set(probes.filter(pc.field("total") > 0)["collection"].to_pylist())
    names = ", ".join(name for name in collections if name not in counting)
    return [f"the summary has no hit counts to go by for {names}"] if names else []


@dataclass(frozen=True)
class Statistics:
    """One collection's term statistics.

    Counts are on the scale of `documents`, not of `size`, because selectors scale them up themselves.

    Attributes:
        collection: Its name.
        terms: A row for each term: `term`, `df`, `ctf`, `weight` and `peak`. Counts are above 0, and may
            be fractions. No `df` is above `documents`.
        documents: The number of documents that were counted; 0 for a source with no sample.
        words: The number of terms in those documents, by which language models divide `ctf`.
        size: The number of documents in the whole collection, which is usually an estimate.
        hits: For a method that `uses_hits`, the hit count of each term that was a probe by itself.
    """

    collection: str
    terms: pa.Table
    documents: int
    words: float
    size: float
    hits: Mapping[str, HitCount] = field(default_factory=dict)

    @classmethod
    def of(cls, counted: Counted) -> Self:
        """Return the statistics of every term in the counted documents."""
        terms, totals = describe(counted)
        return cls(terms=terms.drop_columns("collection"), **totals)

    def column(self, name: str) -> Floats:
        """Return one statistic of every term."""
        return np.asarray(self.terms[name], float)

    def with_columns(self, **columns: Floats) -> Self:
        """Return a copy in which the given statistics have new values."""
        table = pa.table({name: columns.get(name, self.terms[name]) for name in self.terms.column_names})
        return replace(self, terms=table)

    def scaled_up(self) -> Self:
        """Return the counts expected in the whole collection.

        `documents` becomes the collection's size, so selectors do not scale the counts again.
        """
        documents = round(self.size)
        if not 0 < self.documents < documents:
            return self
        factor = documents / self.documents
        scaled = self.with_columns(**{name: self.column(name) * factor for name in SUMS})
        return replace(scaled, documents=documents, words=self.words * factor)


def lexicon_tables(collections: Sequence[Statistics]) -> tuple[pa.Table, pa.Table]:
    """Build the two tables that `Lexicon` takes. A statistic that a collection's table lacks becomes 0."""
    labelled = [
        own.terms.add_column(0, "collection", pa.repeat(own.collection, len(own.terms)))
        for own in collections
    ]
    joined = pa.concat_tables(labelled, promote_options="permissive")
    columns = [column.fill_null(0) if column.null_count else column for column in joined.columns]
    totals = [
        {"collection": own.collection, "documents": own.documents, "words": own.words, "size": own.size}
        for own in collections
    ]
    return pa.table(columns, joined.column_names), pa.Table.from_pylist(totals)

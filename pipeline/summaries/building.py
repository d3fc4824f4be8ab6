"""Builds a summary from sampled documents."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa

from ..retrieval.analysis import Analyzer
from ..retrieval.counts import count_documents
from ..retrieval.index import InvertedIndex, postings_table
from .csi import SampleIndex
from .lexicon import Lexicon, by_collection, term_by_term
from .methods.base import Plain, Summarizer
from .statistics import HitCounts, Statistics, hit_counts, lexicon_tables
from .summary import Summary

_CSI_MODEL = "inquery"


def summarize(
    documents: pa.Table,
    collections: list[dict[str, Any]],
    language: str,
    method: Summarizer | None = None,
    probes: pa.Table | None = None,
    true: Mapping[str, Statistics] | None = None,
) -> Summary:
    """Build the summary of the sampled `documents`, analysed in `language`.

    `documents` has the columns that `SampleIndex` takes, and `collections` is as for `by_collection`.
    `probes` is the table of the queries that sampling sent, and `true` is as for `revised_statistics`.
    """
    tables = summary_tables(documents, collections, language, method or Plain(), probes, true or {})
    return summary_of(tables, documents, language)


def summary_tables(
    documents: pa.Table,
    collections: list[dict[str, Any]],
    language: str,
    method: Summarizer,
    probes: pa.Table | None,
    true: Mapping[str, Statistics],
) -> dict[str, pa.Table]:
    """Compute the tables of a summary, which is the slow part of `summarize`.

    They are `postings`, `statistics`, `collections` and, if the method cuts documents, `surrogates`.
    """
    analyzer = Analyzer(language)
    counts = count_documents(documents, language)
    kept = method.cut(documents, analyzer) if method.cuts_documents else counts
    counted = [Statistics.of(own) for own in by_collection(kept, collections)]
    hits = {} if probes is None else hit_counts(probes, documents, analyzer)
    statistics, totals = lexicon_tables(revised_statistics(counted, analyzer, method, hits, true))
    tables = {
        "postings": postings_table(counts),
        "statistics": term_by_term(statistics),
        "collections": totals,
    }
    return tables | {"surrogates": postings_table(kept)} if method.cuts_documents else tables


def summary_of(tables: Mapping[str, pa.Table], documents: pa.Table, language: str) -> Summary:
    """Build the summary from the `summary_tables` of these documents."""
    analyzer = Analyzer(language)
    lexicon = Lexicon(tables["statistics"], tables["collections"])
    index = InvertedIndex.from_postings(tables["postings"], len(documents))
    csi = SampleIndex(lexicon.collections, documents, index, analyzer, _CSI_MODEL)
    if "surrogates" not in tables:
        return Summary(analyzer, lexicon, csi)
    surrogates = InvertedIndex.from_postings(tables["surrogates"], len(documents))
    return Summary(analyzer, lexicon, csi, surrogates=surrogates)


def revised_statistics(
    counted: Sequence[Statistics],
    analyzer: Analyzer,
    method: Summarizer,
    hits: HitCounts,
    true: Mapping[str, Statistics],
) -> Sequence[Statistics]:
    """Apply the summary method to the counted statistics.

    `true` gives the true statistics of some collections, which replace the counted ones. If there are any,
    the other collections are scaled up to their estimated sizes, because some selectors compare raw counts.
    """
    known = [true.get(own.collection) or replace(own, hits=hits.get(own.collection, {})) for own in counted]
    revised = method.revise(known, analyzer)
    return [own.scaled_up() for own in revised] if true else revised

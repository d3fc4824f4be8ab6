"""The centralized sample index and the statistics tables."""

from collections.abc import Mapping, Sequence

import pyarrow as pa

from ...retrieval.analysis import Analyzer
from ...retrieval.counts import TermCounts, count_documents
from ...retrieval.index import InvertedIndex, counts_from_postings, joined_postings, postings_table
from ...store.artifact import Artifact, LazyTable, read_joined
from ...store.draft import Draft
from ...summaries.building import revised_statistics
from ...summaries.csi import SampleIndex
from ...summaries.lexicon import Lexicon, by_collection, with_coded_terms
from ...summaries.methods.base import Summarizer
from ...summaries.statistics import Statistics, hit_counts, lexicon_tables, missing_hit_count_notes
from ...summaries.summary import Summary
from .simulated import SimulatedTestbed

_MOST_OF_A_COLLECTION = 0.5


def write_csi(draft: Draft, samples: Sequence[Artifact], language: str) -> None:
    """One index of all the sampled documents."""
    collections = read_joined(samples, "collections", ["collection", "documents", "size"])
    draft.write("documents", read_joined(samples, "documents", ["collection", "doc_id", "identity"]))
    if all(sample.files("postings") for sample in samples):
        sizes = {row["collection"]: row["documents"] for row in collections.to_pylist()}
        postings = read_joined(samples, "postings", ["term", "documents", "counts"])
        owners = read_joined(samples, "postings", ["collection"], coded=True)["collection"]
        draft.write("postings", joined_postings(postings.append_column("collection", owners), sizes))
    else:  # Live samples store only text, so that they stay valid when the analysis changes.
        draft.write("postings", postings_table(count_documents(read_joined(samples, "documents"), language)))
    draft.write("collections", collections)


def note_large_samples(draft: Draft, samples: Sequence[Artifact], sizes: Mapping[str, float]) -> None:
    """Warn of samples that hold most of their collections, whose `sizes` are true ones if those are known."""
    taken = {row["collection"]: row["documents"] for row in read_joined(samples, "collections").to_pylist()}
    large = [name for name, count in taken.items() if count > _MOST_OF_A_COLLECTION * sizes[name]]
    if large:
        example = max(large, key=taken.__getitem__)
        draft.notes.append(
            f"the samples hold most of {len(large)} of the {len(taken)} collections ({example}: "
            f"{taken[example]} of {sizes[example]:.0f} documents), so methods that use samples will "
            "look too good; lower --sample-size or use larger collections"
        )


def write_sampled_statistics(
    draft: Draft,
    csi: Artifact,
    samples: Sequence[Artifact],
    language: str,
    method: Summarizer,
    true: Mapping[str, Statistics],
) -> None:
    """Each collection's term statistics, from its sample unless it has `true` ones."""
    analyzer = Analyzer(language)
    if method.cuts_documents:
        counts = _write_surrogates(draft, read_joined(samples, "documents"), analyzer, method)
    else:
        counts = counts_from_postings(csi.read("postings"), csi.rows("documents"))
    counted = [Statistics.of(own) for own in by_collection(counts, csi.read("collections").to_pylist())]
    hits = {}
    if method.uses_hits:
        probes = read_joined(samples, "probes")
        sampled = [own.collection for own in counted if own.collection not in true]
        draft.notes += missing_hit_count_notes(sampled, probes)
        hits = hit_counts(probes, csi.read("documents"), analyzer)
    _write_statistics(draft, revised_statistics(counted, analyzer, method, hits, true))


def write_full_statistics(draft: Draft, index: Artifact, language: str, method: Summarizer) -> None:
    """Each collection's true term statistics."""
    analyzer = Analyzer(language)
    testbed = SimulatedTestbed(index, language)
    sizes = testbed.true_sizes()
    if method.cuts_documents:
        counts = _write_surrogates(draft, index.read("documents", ["title", "text"]), analyzer, method)
        listed = [{"collection": name, "documents": size, "size": size} for name, size in sizes.items()]
        collections = by_collection(counts, listed)
    else:
        collections = ((name, testbed.term_counts(name), size) for name, size in sizes.items())
    if method.uses_hits:
        draft.notes.append(
            f"--summary {method} needs the hit counts of probes, which --representation full does not have"
        )
    _write_statistics(draft, method.revise([Statistics.of(own) for own in collections], analyzer))


def read_lexicon(stats: Artifact) -> Lexicon:
    """The term statistics of the collections."""
    return Lexicon(LazyTable([stats], "statistics", coded=True), stats.read("collections"))


def read_summary(
    samples: Sequence[Artifact],
    csi: Artifact,
    stats: Artifact,
    language: str,
    model: str,
) -> Summary:
    """All that selectors and mergers know of the collections. What they do not use is not read."""
    analyzer = Analyzer(language)
    lexicon = read_lexicon(stats)

    def index() -> InvertedIndex:
        return InvertedIndex.from_postings(csi.read("postings"), csi.rows("documents"))

    surrogates = None
    if stats.files("surrogates"):
        surrogates = InvertedIndex.from_postings(stats.read("surrogates"), int(lexicon.documents.sum()))
    sample_index = SampleIndex(lexicon.collections, LazyTable(samples, "documents"), index, analyzer, model)
    return Summary(analyzer, lexicon, sample_index, surrogates=surrogates)


def _write_surrogates(
    draft: Draft, documents: pa.Table, analyzer: Analyzer, method: Summarizer
) -> TermCounts:
    counts = method.cut(documents, analyzer)
    draft.write("surrogates", postings_table(counts))
    return counts


def _write_statistics(draft: Draft, collections: Sequence[Statistics]) -> None:
    statistics, totals = lexicon_tables(collections)
    draft.write("statistics", with_coded_terms(statistics).combine_chunks())
    draft.write("collections", totals)

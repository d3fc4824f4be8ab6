"""How well the samples describe their collections."""

from collections import defaultdict
from importlib import metadata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...core.errors import InputError
from ...core.settings import Settings
from ...evaluation.sampling import sample_measures, topic_mixtures, topical_kl
from ...retrieval.analysis import Query
from ...store.artifact import Artifact
from ...store.draft import Draft
from .simulated import SimulatedTestbed

_COSTS = ("documents", "searches", "downloads")


def write_sample_quality(
    draft: Draft, sample: Artifact, sampled_stats: Artifact, full_stats: Artifact, queries: list[Query]
) -> None:
    """The sampling measures of each collection."""
    sampled = sampled_stats.read("statistics")
    full = full_stats.read("statistics")
    sizes = {row["collection"]: row["size"] for row in full_stats.read("collections").to_pylist()}
    terms = [term for query in queries for term in query.terms]
    rows = []
    for entry in sample.read("collections").to_pylist():
        name = entry["collection"]
        own = pc.field("collection") == name
        measures = sample_measures(sampled.filter(own), full.filter(own), terms)
        measures["size_error"] = abs(entry["size"] / sizes[name] - 1)
        measures |= {cost: entry[cost] for cost in _COSTS}
        rows += [
            {"collection": name, "measure": key, "value": float(value)} for key, value in measures.items()
        ]
    draft.write("metrics", pa.Table.from_pylist(rows))


def lda_version() -> str:
    """The version of the library that fits the topics."""
    try:
        return metadata.version("scikit-learn")
    except metadata.PackageNotFoundError:
        raise InputError('--lda-topics needs scikit-learn: pip install ".[lda]"') from None


def write_sample_topics(
    draft: Draft, quality: Artifact, sample: Artifact, index: Artifact, settings: Settings, topics: int
) -> None:
    """The measures of `quality`, and each collection's topical KL, which is NaN if it has no sample."""
    testbed = SimulatedTestbed(index, settings.language)
    held = _ids_by_collection(index)
    sampled = _ids_by_collection(sample)
    rows = quality.read("metrics").to_pylist()
    for name in draft.progress(testbed.names, "collections"):
        counts = testbed.term_counts(name).matrix
        sampled_ids = set(sampled[name])
        sampled_rows = [row for row, id in enumerate(held[name]) if id in sampled_ids]
        value = np.nan
        if sampled_rows and counts.nnz:
            value = topical_kl(topic_mixtures(counts, topics, settings.seed), sampled_rows)
        rows.append({"collection": name, "measure": "topical_KL", "value": value})
    draft.write("metrics", pa.Table.from_pylist(rows))


def _ids_by_collection(artifact: Artifact) -> dict[str, list[str]]:
    documents = artifact.read("documents", ["collection", "doc_id"]).to_pydict()
    ids = defaultdict(list)
    for name, id in zip(documents["collection"], documents["doc_id"], strict=True):
        ids[name].append(id)
    return ids

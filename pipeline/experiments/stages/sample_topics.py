"""Whether the samples hold their collections' topics. It fits a model to each whole collection."""

from collections import defaultdict
from importlib import metadata

import numpy as np
import pyarrow as pa

from ...core.errors import InputError
from ...core.settings import Settings
from ...evaluation.sampling import topic_mixtures, topical_kl
from ...store.artifact import Artifact
from ...store.draft import Draft
from .simulated import SimulatedTestbed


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

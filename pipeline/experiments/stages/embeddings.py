"""The vectors of the samples or of the corpus, in the order of their documents."""

from collections.abc import Sequence
from dataclasses import replace

import pyarrow as pa

from ...retrieval.embeddings.embedder import Embedder, Vectors
from ...retrieval.embeddings.sample_vectors import SampleEmbeddings, document_texts
from ...store.artifact import Artifact, read_joined
from ...store.draft import Draft
from ...summaries.summary import Summary


def write_vectors(draft: Draft, embedder: Embedder, documents: pa.Table) -> None:
    """A row for each document."""
    vectors = embedder.documents(document_texts(documents))
    column = pa.FixedSizeListArray.from_arrays(pa.array(vectors.ravel()), vectors.shape[1] or 1)
    draft.write("vectors", pa.table({"vector": column}))


def write_sample_vectors(draft: Draft, embedder: Embedder, samples: Sequence[Artifact]) -> None:
    """A row for each row of the sample index."""
    write_vectors(draft, embedder, read_joined(samples, "documents"))


def read_vectors(artifact: Artifact) -> Vectors:
    """The stored rows as one array."""
    column = artifact.read("vectors")["vector"].combine_chunks()
    vectors: Vectors = column.flatten().to_numpy().reshape(len(column), -1 if len(column) else 0)
    return vectors


def with_meaning(summary: Summary, embedder: Embedder, artifact: Artifact) -> Summary:
    """The summary with the vectors of its samples. If the embedder fails, so does the experiment."""
    return replace(summary, meaning=SampleEmbeddings(embedder, read_vectors(artifact), strict=True))

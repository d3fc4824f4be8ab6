"""The baseline: every document ranked by the sample index's model, with the whole corpus's statistics."""

import pyarrow as pa
import pyarrow.compute as pc

from ...core.settings import Settings
from ...evaluation.ranking import ranked_run
from ...retrieval.analysis import Query
from ...retrieval.central import as_run, central_rankings
from ...retrieval.embeddings.embedder import Embedder, Vectors
from ...retrieval.hybrid import hybrid_rankings
from ...store.artifact import Artifact
from ...store.draft import Draft
from ..context import Context
from .terms import read_shards


def write_central(
    draft: Draft, context: Context, corpus: Artifact, terms: Artifact, queries: list[Query]
) -> None:
    """The central run."""
    settings = context.settings
    depth = settings.run_depth + settings.exclude_self
    rankings = central_rankings(read_shards(terms), queries, settings.csi_model, depth)
    _write_run(draft, as_run(rankings, _doc_ids(corpus), queries), settings)


def write_hybrid(
    draft: Draft,
    settings: Settings,
    corpus: Artifact,
    terms: Artifact,
    queries: list[Query],
    vectors: Vectors,
    embedder: Embedder,
) -> None:
    """The central hybrid run. `vectors` are the corpus's."""
    depth = settings.run_depth + settings.exclude_self
    rankings = hybrid_rankings(read_shards(terms), vectors, embedder, queries, settings.csi_model, depth)
    _write_run(draft, as_run(rankings, _doc_ids(corpus), queries), settings)


def _doc_ids(corpus: Artifact) -> pa.Array:
    return corpus.read("documents", ["doc_id"])["doc_id"].combine_chunks()


def _write_run(draft: Draft, run: pa.Table, settings: Settings) -> None:
    if settings.exclude_self:
        run = run.filter(pc.not_equal(run["query_id"].cast(pa.string()), run["doc_id"].cast(pa.string())))
    draft.write("run", ranked_run(run, settings.run_depth))

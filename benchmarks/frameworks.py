"""The same retrievers behind LangChain's fusion, LlamaIndex's and the broker.

Each collection of the dataset, split by topic, is one retriever, which gives its best 10 with their scores.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa
from langchain_classic.retrievers import EnsembleRetriever
from langchain_core.documents import Document
from langchain_core.retrievers import BaseRetriever as LangChainRetriever
from llama_index.core.llms import MockLLM
from llama_index.core.retrievers import BaseRetriever as LlamaIndexRetriever
from llama_index.core.retrievers.fusion_retriever import FUSION_MODES, QueryFusionRetriever
from llama_index.core.schema import NodeWithScore, QueryBundle, TextNode

from benchmarks.testbeds import ndcg
from fedmerge import langchain, llama_index
from pipeline.core.source import Source
from pipeline.evaluation.measures import evaluate
from pipeline.experiments.context import Context
from tasks.plan import plan
from tasks.stages.dataset import Corpus, Judgments, Queries
from tasks.stages.summary import Csi

_K = 10
_DEADLINE = 60
"""Theirs have none, and on a busy machine no query should be cut short."""

Ranking = Callable[[str], Sequence[Any]]


class Engine:
    """One collection's engine, whose results come with their text, as a retriever's do."""

    def __init__(self, source: Source, texts: Mapping[str, str]) -> None:
        self.source = source
        self._texts = texts

    def top(self, query: str) -> list[tuple[str, str, float]]:
        """The id, text and score of the best documents."""
        results = self.source.search(query, _K)
        scores = [] if results.scores is None else results.scores.tolist()
        return [(id, self._texts[id], score) for id, score in zip(results.ids, scores, strict=True)]


class ForLangChain(LangChainRetriever):
    """An engine as a LangChain retriever. Like most of those, it shows no scores."""

    engine: Engine

    def _get_relevant_documents(self, query: str, **_: Any) -> list[Document]:
        return [Document(text, id=id) for id, text, _score in self.engine.top(query)]


class ForLlamaIndex(LlamaIndexRetriever):
    """An engine as a LlamaIndex retriever."""

    def __init__(self, engine: Engine) -> None:
        super().__init__()
        self._engine = engine

    def _retrieve(self, query_bundle: QueryBundle) -> list[NodeWithScore]:
        top = self._engine.top(query_bundle.query_str)
        return [NodeWithScore(node=TextNode(id_=id, text=text), score=score) for id, text, score in top]


class Comparison:
    """The engines and the judged queries of one testbed. `rows` holds each system's nDCG@10."""

    def __init__(self, **settings: Any) -> None:
        self._context = plan(replace(Context.of(run_depth=_K, **settings), quiet=True))
        csi = Csi.of(self._context)
        csi.run_here()
        Judgments.of(self._context).run_here()
        Queries.of(self._context).run_here()
        self.rows: dict[str, float] = {}
        documents = Corpus.of(self._context).artifact.read("documents").to_pylist()
        texts = {row["doc_id"]: f"{row['title']}\n{row['text']}".strip() for row in documents}
        testbed = csi.testbed()
        self.engines = {name: Engine(testbed.source(name), texts) for name in testbed.true_sizes()}
        self._judgments = Judgments.of(self._context).artifact.read("judgments")
        judged = set(self._judgments["query_id"].to_pylist())
        self._queries = [query for query in Queries.of(self._context).analysed() if query.id in judged]

    def measure(self, label: str, rank: Ranking) -> None:
        """Record a system's nDCG@10."""
        rows = []
        for query in self._queries:
            results = rank(query.text)[:_K]
            if any(result.metadata.get("fedmerge_partial") for result in results):
                raise SystemExit(f"error: {label}: {results[0].metadata['fedmerge_failures']}")
            ids = [result.id if isinstance(result, Document) else result.node_id for result in results]
            rows += [{"query_id": query.id, "doc_id": id, "rank": at} for at, id in enumerate(ids, 1)]
        self.rows[label] = float(ndcg(evaluate(pa.Table.from_pylist(rows), self._judgments)).mean())

    def sample(self, retriever: Any) -> None:
        """Sample the engines behind one of our retrievers."""
        if errors := [outcome["error"] for outcome in retriever.sample().values() if outcome["error"]]:
            raise SystemExit(f"error: {errors[0]}")


def compare(sample_size: int | None = None, **settings: Any) -> dict[str, float]:
    """Measure the nDCG@10 of every system."""
    comparison = Comparison(**settings)
    runnables = {name: ForLangChain(engine=engine) for name, engine in comparison.engines.items()}
    ensemble = EnsembleRetriever(retrievers=list(runnables.values()))
    comparison.measure("LangChain's `EnsembleRetriever`", ensemble.invoke)

    retrievers = {name: ForLlamaIndex(engine) for name, engine in comparison.engines.items()}
    for mode in FUSION_MODES:
        fusion = QueryFusionRetriever(
            list(retrievers.values()), MockLLM(), mode=mode, similarity_top_k=_K, num_queries=1
        )
        comparison.measure(f"LlamaIndex's `QueryFusionRetriever`, mode {mode.value}", fusion.retrieve)

    options: dict[str, Any] = {"deadline": _DEADLINE, "sample_size": sample_size}
    with langchain.FederatedRetriever(runnables, k=_K, **options) as ours:
        comparison.measure("fedmerge in LangChain, before sampling", ours.invoke)
        comparison.sample(ours)
        comparison.measure("fedmerge in LangChain", ours.invoke)
    with llama_index.FederatedRetriever(retrievers, similarity_top_k=_K, **options) as federated:
        comparison.sample(federated)
        comparison.measure("fedmerge in LlamaIndex", federated.retrieve)
    return comparison.rows

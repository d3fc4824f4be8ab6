"""The same retrievers behind LangChain's fusion, LlamaIndex's and the broker: nDCG@10 and time a query.

python -m benchmarks.frameworks DATASET [--collections 20] [--engines "inquery lm vsm"]

Each collection of the dataset, split by topic, is one retriever, which gives its best 10 with their scores.
"""

import argparse
import logging
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from statistics import median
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
from tasks.stages.evaluate import EvaluateCentral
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
        central = EvaluateCentral.of(self._context)
        central.run_here()
        self.rows = {"central index": float(ndcg(central.artifact.read("metrics")).mean())}
        documents = Corpus.of(self._context).artifact.read("documents").to_pylist()
        texts = {row["doc_id"]: f"{row['title']}\n{row['text']}".strip() for row in documents}
        testbed = csi.testbed()
        self.engines = {name: Engine(testbed.source(name), texts) for name in testbed.true_sizes()}
        self._judgments = Judgments.of(self._context).artifact.read("judgments")
        judged = set(self._judgments["query_id"].to_pylist())
        self._queries = [query for query in Queries.of(self._context).analysed() if query.id in judged]

    def measure(self, label: str, rank: Ranking) -> None:
        """Print a system's nDCG@10, its median times a query, and how many retrievers it asks."""
        rank(self._queries[0].text)  # Opens the indexes.
        searches_before = self._searches()
        rows, walls, cpus = [], [], []
        for query in self._queries:
            wall_start = time.perf_counter()
            cpu_start = time.process_time()
            results = rank(query.text)[:_K]
            walls.append(time.perf_counter() - wall_start)
            cpus.append(time.process_time() - cpu_start)
            if any(result.metadata.get("fedmerge_partial") for result in results):
                raise SystemExit(f"{label}: {results[0].metadata['fedmerge_failures']}")
            ids = [result.id if isinstance(result, Document) else result.node_id for result in results]
            rows += [{"query_id": query.id, "doc_id": id, "rank": at} for at, id in enumerate(ids, 1)]
        self.rows[label] = float(ndcg(evaluate(pa.Table.from_pylist(rows), self._judgments)).mean())
        asked = (self._searches() - searches_before) / len(self._queries)
        times = f"{median(walls) * 1000:6.1f} ms{median(cpus) * 1000:6.1f} ms of CPU"
        print(f"{label:<44}{self.rows[label]:.3f}  {times}{asked:6.1f} asked", flush=True)

    def measure_ours(self, framework: str, retriever: Any, rank: Ranking) -> None:
        """Measure before and after sampling, and print the cost of that."""
        self.measure(f"fedmerge.{framework}, before sampling", rank)
        searches_before = self._searches()
        wall_start = time.perf_counter()
        cpu_start = time.process_time()
        outcomes = retriever.sample().values()
        times = f"{time.perf_counter() - wall_start:.1f} s, {time.process_time() - cpu_start:.1f} s of CPU"
        if errors := [outcome["error"] for outcome in outcomes if outcome["error"]]:
            raise SystemExit(errors[0])
        searches = (self._searches() - searches_before) / len(self.engines)
        documents = sum(outcome["documents"] for outcome in outcomes) / len(self.engines)
        print(f"  sampling: {times}; {searches:.0f} searches and {documents:.0f} documents a retriever")
        self.measure(f"fedmerge.{framework}", rank)

    def _searches(self) -> int:
        return sum(engine.source.meter.searches for engine in self.engines.values())


def compare(sample_size: int | None = None, **settings: Any) -> dict[str, float]:
    """Print every system's figures, and return its nDCG@10."""
    comparison = Comparison(**settings)
    print(f"{'central index':<44}{comparison.rows['central index']:.3f}")
    options: dict[str, Any] = {"deadline": _DEADLINE, "sample_size": sample_size}

    runnables = {name: ForLangChain(engine=engine) for name, engine in comparison.engines.items()}
    comparison.measure("EnsembleRetriever", EnsembleRetriever(retrievers=list(runnables.values())).invoke)
    with langchain.FederatedRetriever(runnables, k=_K, **options) as ours:
        comparison.measure_ours("langchain", ours, ours.invoke)

    retrievers = {name: ForLlamaIndex(engine) for name, engine in comparison.engines.items()}
    for mode in FUSION_MODES:
        fusion = QueryFusionRetriever(
            list(retrievers.values()), MockLLM(), mode=mode, similarity_top_k=_K, num_queries=1
        )
        comparison.measure(f"QueryFusionRetriever, {mode.value}", fusion.retrieve)
    with llama_index.FederatedRetriever(retrievers, similarity_top_k=_K, **options) as federated:
        comparison.measure_ours("llama_index", federated, federated.retrieve)
    return comparison.rows


def main() -> None:
    """Compare on the dataset that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("dataset")
    parser.add_argument("--collections", type=int, default=20)
    parser.add_argument("--engines", default="inquery lm vsm")
    parser.add_argument("--sample-size", type=int, help="unset, the broker's default")
    parser.add_argument("--data-dir", default="data")
    logging.getLogger("fedmerge").setLevel(logging.ERROR)
    compare(**vars(parser.parse_args()))


if __name__ == "__main__":
    main()

"""Fit the weights of the adaptive methods on the development collections, and write their files.

python -m benchmarks.adaptive_fit irds:cranfield collections/cisi collections/cacm
"""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from benchmarks.datasets import by_name
from benchmarks.testbeds import Bench, Trial
from pipeline.core.arrays import Floats
from pipeline.learning.weights import write_weights
from pipeline.merging.adaptive import many_lists as adaptive_lists
from pipeline.merging.adaptive import model as adaptive_model
from pipeline.merging.adaptive.model import Evidence, covariance, evidence
from pipeline.merging.base import MergeRequest, ResultList
from pipeline.merging.rescoring.download import Download
from pipeline.retrieval.analysis import Query
from pipeline.selection.learned.softmax_fit import Shares, fit_weights
from pipeline.selection.sample_based import adaptive as adaptive_selector

_SETUPS = {
    "demo": {"collections": 20, "sample_size": 60},
    "cranfield": {"collections": 10, "sample_size": 25},
    "cisi": {"collections": 10, "sample_size": 25},
    "cacm": {"collections": 20, "sample_size": 25},
}
_MANY_LISTS_SETUPS = (
    # The dataset, its partition, the number of collections, and the size of a sample.
    ("cacm", "kmeans", 80, 8),
    ("cacm", "chunks", 100, 8),
    ("cisi", "kmeans", 50, 6),
    ("cranfield", "kmeans", 50, 6),
    ("cranfield", "chunks", 50, 6),
    ("demo", "kmeans", 100, 15),
    ("demo", "chunks", 60, 25),
)
_MANY_LISTS_QUERIES = 40
_PUBLIC = ("cranfield", "cisi", "cacm")
_PARTITIONS = ("kmeans", "chunks")
_COLLECTIONS_ASKED = 5
_DEPTH = 10
_QUERIES_PER_BENCH = 70
# Queries take turns, so that one set of weights serves every kind of engine.
_SCORES_IN_TURN = ("hidden", "shown")
_TEXT_IN_TURN = ("title", "snippet", "snippet", "none", "none")
_TITLE_WORDS = 7

_DEVIATIONS_STRIDE = 2  # Every second query is enough for so few parameters.
_FIRST_LOG_DEVIATION = -2.0
_DEVIATIONS_TOLERANCE = 1e-4
_DECIMALS = 3


@dataclass(frozen=True)
class _MergeExample:
    known: Evidence
    exact_scores: Floats


def main(datasets: list[str], data_dir: str, output: Path | None = None, embedder: str = "") -> None:
    """Fit on the demo and the `datasets`, with artifacts in `data_dir`.

    The files go under `output`, or else replace those that the methods read. Without an `embedder`, the
    selector's weights for one stay as they are.
    """
    located = {"demo": "demo", **by_name(datasets, _PUBLIC)}
    merges: list[_MergeExample] = []
    selections: list[Shares] = []
    for bench in _benches(located, data_dir):
        queries = _some_queries(bench)
        merges += _merge_examples(bench, queries)
        selections += _selection_examples(bench, queries)

    mean_weights = _fit_mean(merges)
    merger_groups = {
        "mean": _named_weights(adaptive_model.FEATURE_NAMES, mean_weights),
        "deviations": _named_weights(adaptive_model.DEVIATION_NAMES, _fit_deviations(merges, mean_weights)),
        "many_lists": _named_weights(adaptive_lists.REFITTED_NAMES, _fit_many_lists(located, data_dir)),
    }
    hybrid_names = adaptive_selector.FEATURE_NAMES + adaptive_selector.EMBEDDING_FEATURE_NAMES
    hybrid_weights = adaptive_selector.HYBRID_WEIGHTS
    if embedder:
        hybrid_weights = fit_weights(list(_hybrid_examples(located, data_dir, embedder)))
    selector_groups = {
        "weights": _named_weights(adaptive_selector.FEATURE_NAMES, fit_weights(selections)),
        "with_embedder": _named_weights(hybrid_names, hybrid_weights),
    }
    _write(adaptive_model.WEIGHTS_FILE, output, merger_groups)
    _write(adaptive_selector.WEIGHTS_FILE, output, selector_groups)


def _benches(located: dict[str, str], data_dir: str, embedder: str = "") -> Iterator[Bench]:
    for seed, (name, partition) in enumerate(product(_PUBLIC if embedder else _SETUPS, _PARTITIONS)):
        yield Bench(
            dataset=located[name],
            data_dir=data_dir,
            partition=partition,
            seed=seed,
            embedder=embedder,
            top_collections=_COLLECTIONS_ASKED,
            **_SETUPS[name],
        )


def _some_queries(bench: Bench) -> list[Query]:
    stride = max(len(bench.queries) // _QUERIES_PER_BENCH, 1)
    return bench.queries[::stride]


def _merge_examples(bench: Bench, queries: list[Query]) -> Iterator[_MergeExample]:
    for turn, query in enumerate(queries):
        request = _merge_request(bench, query, turn)
        if request.lists:
            known = evidence(request, _DEPTH)
            csi_scores = np.concatenate(Download().score(request))
            yield _MergeExample(known, bench.summary.csi.unit(query, csi_scores) / known.scale)


def _merge_request(bench: Bench, query: Query, turn: int) -> MergeRequest:
    scores = _SCORES_IN_TURN[turn % len(_SCORES_IN_TURN)]
    text = _TEXT_IN_TURN[turn % len(_TEXT_IN_TURN)]
    request = bench.request(query, Trial(depth=_DEPTH, hidden=scores == "hidden", snippets=text != "none"))
    request.lists = [results for results in request.lists if len(results)]
    if text == "title":
        request.lists = [_titled(results) for results in request.lists]
    return request


def _titled(results: ResultList) -> ResultList:
    """As from an engine that shows no more than a title."""
    return replace(results, texts=[" ".join(text.split()[:_TITLE_WORDS]) for text in results.texts or ()])


def _selection_examples(bench: Bench, queries: list[Query]) -> Iterator[Shares]:
    central_counts = bench.central_counts()
    for query in queries:
        features = adaptive_selector.features(bench.selection_request(query))
        yield Shares(features, central_counts[query.id])


def _hybrid_examples(located: dict[str, str], data_dir: str, embedder: str) -> Iterator[Shares]:
    for bench in _benches(located, data_dir, embedder):
        hybrid_counts = bench.hybrid_counts()
        for query in _some_queries(bench):
            request = bench.selection_request(query)
            by_meaning = adaptive_selector.embedding_features(request)
            assert by_meaning is not None  # In an experiment, a failing embedder is an error.
            features = np.hstack([adaptive_selector.features(request), by_meaning])
            yield Shares(features, hybrid_counts[query.id])


def _fit_mean(examples: list[_MergeExample]) -> Floats:
    """The weights of the prior mean, by least squares."""
    features = np.vstack([example.known.features for example in examples])
    scores = np.concatenate([example.exact_scores for example in examples])
    return np.linalg.lstsq(features, scores)[0]


def _many_lists_requests(located: dict[str, str], data_dir: str) -> Iterator[MergeRequest]:
    """Every collection is asked, and shows no text."""
    for name, partition, count, sample_size in _MANY_LISTS_SETUPS:
        bench = Bench(
            dataset=located[name],
            data_dir=data_dir,
            partition=partition,
            collections=count,
            sample_size=sample_size,
            top_collections=count,
        )
        stride = max(len(bench.queries) // _MANY_LISTS_QUERIES, 1)
        for turn, query in enumerate(bench.queries[::stride][:_MANY_LISTS_QUERIES]):
            hidden = _SCORES_IN_TURN[turn % len(_SCORES_IN_TURN)] == "hidden"
            request = bench.request(query, Trial(selector="all", depth=_DEPTH, hidden=hidden))
            request.lists = [results for results in request.lists if len(results)]
            if request.lists:
                yield request


def _fit_many_lists(located: dict[str, str], data_dir: str) -> Floats:
    """The weights for results without text in many lists, by least squares."""
    features = []
    scores = []
    for request in _many_lists_requests(located, data_dir):
        known = evidence(request, _DEPTH)
        leads = adaptive_lists.leads_over_peers(request.lists, _DEPTH)
        features.append(adaptive_lists.refitted_features(known, leads))
        csi_scores = np.concatenate(Download().score(request))
        scores.append(request.summary.csi.unit(request.query, csi_scores) / known.scale)
    return np.linalg.lstsq(np.vstack(features), np.concatenate(scores))[0]


def _fit_deviations(examples: list[_MergeExample], mean_weights: Floats) -> Floats:
    """The deviations under which the errors of the prior mean are most likely."""

    def deviance(log_deviations: Floats) -> float:
        total = 0.0
        for example in examples[::_DEVIATIONS_STRIDE]:
            prior = covariance(example.known, np.exp(log_deviations))
            errors = example.exact_scores - example.known.features @ mean_weights
            total += errors @ np.linalg.solve(prior, errors) + np.linalg.slogdet(prior).logabsdet
        return total / len(examples)

    start = np.full(len(adaptive_model.DEVIATION_NAMES), _FIRST_LOG_DEVIATION)
    return np.exp(minimize(deviance, start, method="L-BFGS-B", tol=_DEVIATIONS_TOLERANCE).x)


def _named_weights(names: Sequence[str], weights: Floats) -> dict[str, float]:
    return dict(zip(names, weights.round(_DECIMALS).tolist(), strict=True))


def _write(shipped: Path, output: Path | None, groups: dict[str, dict[str, float]]) -> None:
    path = shipped if output is None else output / shipped.parent.name / shipped.name
    write_weights(path, groups)
    print(f"wrote {path}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Fit the weights of the adaptive methods.")
    parser.add_argument("datasets", nargs=3, help="cranfield, cisi and cacm: folders or irds: ids")
    parser.add_argument("--data-dir", default="data", help="where the artifacts go")
    parser.add_argument("--embedder", default="", help="also fit the selector's weights for an embedder")
    parser.add_argument("--output", type=Path, help="write under this folder, and keep the weights in use")
    main(**vars(parser.parse_args()))

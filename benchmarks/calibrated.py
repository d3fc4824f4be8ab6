"""Whether `calibrated` keeps its promise, and at what cost.

python -m benchmarks.calibrated reported irds:vaswani irds:beir/scifact/test collections/wiki
python -m benchmarks.calibrated made collections/cisi collections/cacm irds:cranfield

A testbed's result is written to <data-dir>/calibrated as it finishes, and is not measured again.
"""

import argparse
import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import pyarrow as pa

from benchmarks.datasets import REPORTED, Setups, by_name
from benchmarks.testbeds import Bench, ndcg
from pipeline.core.arrays import Ints
from pipeline.evaluation.measures import evaluate
from pipeline.learning.base import Example, Place, Training
from pipeline.learning.folds import assign_folds, query_groups
from pipeline.learning.generated_queries import generate_query
from pipeline.learning.learner import Model
from pipeline.learning.models import learned
from pipeline.merging.base import MERGERS, MergeRequest, ResultList
from pipeline.merging.merge import merge, result_lists
from pipeline.retrieval.analysis import Query
from pipeline.selection.base import Selector
from pipeline.selection.learned.calibrated import TOP, Calibrated, top_membership
from pipeline.selection.sample_based.adaptive import Adaptive

_DEVELOPMENT: Setups = {
    "cisi": {"collections": 10, "sample_size": 25, "top_collections": 5},
    "cacm": {"collections": 20, "sample_size": 25, "top_collections": 5},
    "cranfield": {"collections": 10, "sample_size": 25, "top_collections": 5},
}
_PARTITIONS = ("kmeans", "chunks")
_MADE_QUERIES = 200
_PROMISES = (0.8, 0.9, 0.95)
_MERGER = MERGERS.parse("adaptive:downloads=50")
_DEPTH = 10
_FOLDS = 5
_FIXED = "fixed"
_ALL = "all"

Figures = dict[str, dict[str, float]]
"""By way of selecting, its measures."""


class _Asked(Bench):
    """A testbed in which each collection is searched once for a query."""

    def example(self, query: Query) -> Example:
        answers = [
            (name, self._testbed.source(name).search(query.text, _DEPTH), 0.0)
            for name in self.summary.collections
        ]
        lists = result_lists(answers, self.summary)
        return Example(query, lists, merged=self._merged(query, lists))

    def model(self, examples: Sequence[Example]) -> Model:
        return learned(Calibrated(), Training(self.summary.collections, examples, self.summary))

    def made_queries(self) -> list[Query]:
        texts = [generate_query(n, self.summary, self._testbed.source, 0) for n in range(_MADE_QUERIES)]
        return [self.summary.analyzer.query(text) for text in texts if text]

    def chosen(self, selector: Selector, query: Query, model: Model) -> Ints:
        selection = selector.select(replace(self.selection_request(query), model=model))
        return selection.order[: selection.chosen]

    def quality(self, examples: Sequence[Example], choices: Sequence[Ints]) -> float:
        """The mean nDCG@10 when only the chosen lists are merged."""
        rows = []
        for example, chosen in zip(examples, choices, strict=True):
            lists = example.lists
            places = example.merged_top(TOP)
            if len(chosen) < len(lists):
                lists = [lists[at] for at in chosen]
                places = self._merged(example.query, lists)
            for rank, (number, position) in enumerate(places, 1):
                rows.append(
                    {"query_id": example.query.id, "doc_id": lists[number].ids[position], "rank": rank}
                )
        return float(ndcg(evaluate(pa.Table.from_pylist(rows), self._judgments)).mean())

    def _merged(self, query: Query, lists: list[ResultList]) -> list[Place]:
        request = MergeRequest(query, lists, self.summary, partial(self._testbed.fetch, query.text))
        merged = merge(_MERGER, request, TOP)
        return list(zip(merged.lists.tolist(), merged.positions.tolist(), strict=True))


def _held(examples: Sequence[Example], choices: Sequence[Ints]) -> dict[str, float]:
    recalls = [
        top_membership(example)[:, chosen].any(axis=1).mean()
        for example, chosen in zip(examples, choices, strict=True)
        if example.merged
    ]
    asked = np.mean([len(chosen) for chosen in choices]) / len(examples[0].lists)
    return {"recall": float(np.mean(recalls)), "asked": float(asked)}


def _cross_validated(bench: _Asked) -> Figures:
    examples = [bench.example(query) for query in bench.queries]
    folds = assign_folds(query_groups(bench.queries), _FOLDS, 0)
    models = [
        bench.model([example for example, own in zip(examples, folds, strict=True) if own != fold])
        for fold in range(_FOLDS)
    ]
    selectors: dict[str, Selector] = {_FIXED: Adaptive()}
    selectors |= {str(promise): Calibrated(promise) for promise in _PROMISES}
    selectors[_ALL] = Calibrated(1)
    central = float(ndcg(bench.central.artifact.read("metrics")).mean())
    figures = {}
    for label, selector in selectors.items():
        pairs = zip(bench.queries, folds, strict=True)
        choices = [bench.chosen(selector, query, models[fold]) for query, fold in pairs]
        figures[label] = _held(examples, choices) | {"of central": bench.quality(examples, choices) / central}
    return figures


def _from_made_queries(bench: _Asked) -> Figures:
    model = bench.model([bench.example(query) for query in bench.made_queries()])
    examples = [bench.example(query) for query in bench.queries]
    figures = {}
    for promise in _PROMISES:
        selector = Calibrated(promise)
        choices = [bench.chosen(selector, query, model) for query in bench.queries]
        figures[str(promise)] = {"expected": selector.expected(model)[0]} | _held(examples, choices)
    return figures


def _testbeds(
    setups: Setups, measure: Callable[[_Asked], Figures], datasets: list[str], data_dir: str
) -> Iterator[tuple[str, Figures]]:
    for (name, dataset), partition in product(by_name(datasets, setups).items(), _PARTITIONS):
        # Two copies of one collection may give different figures.
        path = Path(data_dir, "calibrated", f"{quote(dataset, safe='')}-{partition}.json")
        if not path.exists():
            bench = _Asked(dataset=dataset, data_dir=data_dir, partition=partition, **setups[name])
            path.parent.mkdir(exist_ok=True)
            path.write_text(json.dumps(measure(bench)))
        yield f"{name} {partition}", json.loads(path.read_text())


def _plot(results: dict[str, Figures], path: str) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 5), layout="constrained")
    axes = figure.subplots()
    for number, (testbed, figures) in enumerate(results.items()):
        points = {label: (100 * row["asked"], row["of central"]) for label, row in figures.items()}
        colour = f"C{number // len(_PARTITIONS)}"
        by_topic = testbed.endswith(_PARTITIONS[0])
        style: dict[str, Any] = {"color": colour, "markerfacecolor": colour if by_topic else "white"}
        axes.plot(*points.pop(_FIXED), "s", **style)
        axes.plot(*zip(*points.values(), strict=True), "o-" if by_topic else "o--", label=testbed, **style)
    axes.plot([], [], "s", color="grey", label="a fixed number")
    axes.axhline(1, color="grey", linestyle=":", label="central index")
    axes.set(xlabel="Collections asked (%)", ylabel="nDCG@10, as a share of central", xlim=(0, 102))
    axes.set_title("Along each line: recall 0.8, 0.9, 0.95, and all collections")
    figure.legend(loc="outside right upper")
    with rc_context({"svg.fonttype": "none"}):
        figure.savefig(path, metadata={"Date": None})


def main(which: str, datasets: list[str], data_dir: str, plot: str | None) -> None:
    """Print a row for each testbed, with the measures of each way of selecting in a cell."""
    setups = REPORTED if which == "reported" else _DEVELOPMENT
    measure = _cross_validated if which == "reported" else _from_made_queries
    results: dict[str, Figures] = {}
    for testbed, figures in _testbeds(setups, measure, datasets, data_dir):
        if not results:
            print(", ".join(next(iter(figures.values()))))
            print("| | " + " | ".join(figures) + " |")
        cells = [", ".join(f"{value:.3f}" for value in row.values()) for row in figures.values()]
        print("| " + " | ".join([testbed, *cells]) + " |", flush=True)
        results[testbed] = figures
    if plot and which == "reported":
        _plot(results, plot)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Measure the calibrated selector.")
    parser.add_argument("which", choices=("reported", "made"), help="real logs, or queries from documents")
    parser.add_argument("datasets", nargs="+", help="folders or irds: ids")
    parser.add_argument("--data-dir", default="data", help="where the artifacts and results go")
    parser.add_argument(
        "--plot", help="with `reported`, write quality against collections asked to this file"
    )
    main(**vars(parser.parse_args()))

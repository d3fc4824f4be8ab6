"""Measures whether the selector `calibrated` keeps its promised recall, and at what cost."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from benchmarks.testbeds import Bench
from pipeline.core.arrays import Ints
from pipeline.learning.base import Example, Place, Training
from pipeline.learning.folds import assign_folds, query_groups
from pipeline.learning.models import learned
from pipeline.merging.base import MERGERS, MergeRequest
from pipeline.merging.merge import merge
from pipeline.selection.base import Selector
from pipeline.selection.learned.calibrated import TOP, Calibrated, top_membership
from pipeline.selection.sample_based.adaptive import Adaptive

_PROMISES = (0.8, 0.9, 0.95)
_MERGER = MERGERS.parse("adaptive:downloads=50")
_FOLDS = 5


def cross_validated(bench: Bench) -> dict[str, str]:
    """For each selector, give its recall on unseen queries, the share asked, and nDCG@10 over central."""
    requests = [bench.request_to_all(query) for query in bench.queries]
    examples = [Example(request.query, request.lists, merged=_merged(request)) for request in requests]
    folds = assign_folds(query_groups(bench.queries), _FOLDS, 0)
    models = []
    for fold in range(_FOLDS):
        training = [example for example, own in zip(examples, folds, strict=True) if own != fold]
        models.append(learned(Calibrated(), Training(bench.summary.collections, training, bench.summary)))
    selectors: dict[str, Selector] = {"`adaptive`, 5 asked": Adaptive()}
    selectors |= {f"`recall={promise}`": Calibrated(promise) for promise in _PROMISES}
    cells = {}
    for label, selector in selectors.items():
        choices = []
        for query, fold in zip(bench.queries, folds, strict=True):
            selection = selector.select(replace(bench.selection_request(query), model=models[fold]))
            choices.append(selection.order[: selection.chosen])
        asked = np.mean([len(chosen) for chosen in choices]) / len(bench.summary.collections)
        quality = _ndcg(bench, requests, examples, choices) / bench.central_ndcg()
        cells[label] = f"{_recall(examples, choices):.3f}, {asked:.0%}, {quality:.3f}"
    return cells


def _merged(request: MergeRequest) -> list[Place]:
    merged = merge(_MERGER, request, TOP)
    return list(zip(merged.lists.tolist(), merged.positions.tolist(), strict=True))


def _recall(examples: Sequence[Example], choices: Sequence[Ints]) -> float:
    """The mean share of the top of all collections that the chosen ones hold."""
    recalls = [
        top_membership(example)[:, chosen].any(axis=1).mean()
        for example, chosen in zip(examples, choices, strict=True)
        if example.merged
    ]
    return float(np.mean(recalls))


def _ndcg(
    bench: Bench, requests: Sequence[MergeRequest], examples: Sequence[Example], choices: Sequence[Ints]
) -> float:
    """The mean nDCG@10 when only the chosen lists are merged."""
    rankings = {}
    for request, example, chosen in zip(requests, examples, choices, strict=True):
        lists, places = request.lists, example.merged_top(TOP)
        if len(chosen) < len(lists):
            lists = [lists[at] for at in chosen]
            places = _merged(bench.request_for(request.query, lists))
        rankings[request.query.id] = [lists[number].ids[position] for number, position in places]
    return float(bench.ndcg_of(rankings).mean())

"""Chooses a comparison's charts and computes their data. Charts that would show nothing are left out."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Literal

import numpy as np

from .labels import group_label, is_reference
from .significance import Matched, System, paired

Points = list[tuple[float, float]]
Series = dict[str, Points]
_Pairs = Sequence[tuple[System, System]]
_COSTS = {"collections": "collections asked", "results": "results received", "downloads": "downloads"}
NAMES = ("difference", "queries", "precision", "recall", *(f"cost-{name}" for name in _COSTS))
"""The names of all possible charts."""
MOST_SERIES = 6
_MOST_CURVES_OF_QUERIES = 4
_CONFIDENCE = 0.95
_LEAST_COST_RANGE = 0.05
"""Costs that lie within this share of the highest are about the same."""


@dataclass(frozen=True)
class Chart:
    """The data of one chart.

    An `intervals` series has three points: the low end, the mean and the high end.
    """

    name: str
    kind: Literal["lines", "gaps", "points", "intervals"]
    title: str
    x_label: str
    y_label: str
    series: Series
    caption: str
    unnamed: Sequence[tuple[float, float]] = ()
    """Points drawn in grey."""
    style_order: Sequence[str] = ()
    """A label's position here sets its colour and marker, so that it looks the same in every chart."""


def charts_of(
    systems: Sequence[System],
    baseline: System,
    measure: str,
    recalls: Mapping[str, Points],
    matched: Matched | None = None,
) -> list[Chart]:
    """Build a comparison's charts. `recalls` has each label's selection recall by k."""
    real = [system for system in systems if not is_reference(system.label)]
    best = max(real or systems, key=lambda system: system.mean(measure))
    kept = (baseline.label, best.label)
    pairs = paired(systems, baseline, matched)
    against = "its own baseline" if matched else baseline.label
    candidates = [
        _difference(pairs, against, measure),
        _by_query(pairs, against, measure, kept),
        _precision(systems, kept),
        _recall(recalls, kept),
        *(_against_cost(systems, measure, name, kept) for name in _varying_costs(systems)),
    ]
    charts = [chart for chart in candidates if chart]
    style_order = _style_order([system.label for system in systems], charts)
    return [replace(chart, style_order=style_order) for chart in charts]


def _style_order(labels: Sequence[str], charts: Sequence[Chart]) -> list[str]:
    """Order all labels. Those in a legend come first, because the first styles differ most."""
    in_legends = [label for chart in charts if chart.kind != "intervals" for label in chart.series]
    return list(dict.fromkeys([*(label for label in labels if label in in_legends), *in_legends, *labels]))


def _difference(pairs: _Pairs, against: str, measure: str) -> Chart | None:
    from scipy.special import stdtrit

    series = {}
    for system, baseline in pairs:
        gaps = system.differences(baseline, measure)
        if system is not baseline and len(gaps) > 1:
            error = gaps.std(ddof=1) / np.sqrt(len(gaps))
            margin = stdtrit(len(gaps) - 1, (1 + _CONFIDENCE) / 2) * error
            series[system.label] = [(float(gaps.mean() + side * margin), 0.0) for side in (-1, 0, 1)]
    if not any(x for points in series.values() for x, _ in points):
        return None
    caption = (
        f"Each row minus {against}: the mean over queries, with its {_CONFIDENCE:.0%} t "
        "interval, not corrected for the number of rows. Oracles and central indexes have hollow "
        "markers."
    )
    title = f"Mean {measure} against the baseline"
    return Chart("difference", "intervals", title, f"difference in {measure}", "", series, caption)


def _by_query(pairs: _Pairs, against: str, measure: str, kept: Collection[str]) -> Chart | None:
    gaps = {system.label: system.differences(baseline, measure).tolist() for system, baseline in pairs}
    curves: Series = {
        label: list(enumerate(sorted(found, reverse=True), 1))
        for label, found in gaps.items()
        if len(found) > 1 and any(found)
    }
    if not curves:
        return None
    series, left_out = _distinct(curves, list(gaps), _MOST_CURVES_OF_QUERIES, kept)
    caption = f"Above zero, a row beats {against}. Each line has its own order of queries.{left_out}"
    axes = ("queries, from greatest gain to greatest loss", f"difference in {measure}")
    return Chart("queries", "gaps", "Gains and losses, query by query", *axes, series, caption)


def _precision(systems: Sequence[System], kept: Collection[str]) -> Chart | None:
    curves = {system.label: _precision_by_rank(system) for system in systems}
    if not any(len(points) > 1 and any(y for _, y in points) for points in curves.values()):
        return None
    series, left_out = _distinct(curves, list(curves), MOST_SERIES, kept)
    caption = f"The share of the top k results that are relevant.{left_out}"
    return Chart("precision", "lines", "Precision by rank", "rank k", "P@k", series, caption)


def _precision_by_rank(system: System) -> Points:
    matches = (re.fullmatch(r"P[@_.](\d+)", name) for name in system.by_query)
    return sorted((float(match[1]), system.mean(match[0])) for match in matches if match)


def _recall(recalls: Mapping[str, Points], kept: Collection[str]) -> Chart | None:
    curves = {label: points for label, points in recalls.items() if len(points) > 1}
    series, left_out = _distinct(curves, list(curves), MOST_SERIES, kept)
    if len(series) < 2:
        return None
    caption = f"The relevant documents in the first k collections, over those in the best k.{left_out}"
    return Chart("recall", "lines", "Selection recall", "collections k", "R@k", series, caption)


def _varying_costs(systems: Sequence[System]) -> list[str]:
    """The costs that differ between rows. `results` is left out if it is proportional to `collections`."""
    spent = {name: [system.cost(name) or 0 for system in systems if system.costs] for name in _COSTS}
    names = [name for name in _COSTS if _differ(spent[name])]
    pairs = zip(spent["results"], spent["collections"], strict=True)
    if "collections" in names and not _differ([results / asked for results, asked in pairs if asked]):
        return [name for name in names if name != "results"]
    return names


def _differ(costs: Sequence[float]) -> bool:
    return bool(costs) and max(costs) - min(costs) > _LEAST_COST_RANGE * max(costs)


def _against_cost(systems: Sequence[System], measure: str, name: str, kept: Collection[str]) -> Chart:
    points = {one.label: (one.cost(name) or 0, one.mean(measure)) for one in systems if one.costs}
    named, caption = points, "Higher and further left is better."
    if len(set(points.values())) > MOST_SERIES:
        named = _pareto_front(points)
        caption += " A real system is labelled if no other beats it at the same or a lower cost."
    marked = {label: [point] for label, point in named.items()}
    series, left_out = _distinct(marked, list(points), MOST_SERIES, kept)
    others = [point for point in points.values() if [point] not in series.values()]
    title, x_label = f"{measure} against {_COSTS[name]}", f"{_COSTS[name]} per query"
    return Chart(f"cost-{name}", "points", title, x_label, measure, series, caption + left_out, others)


def _pareto_front(points: Mapping[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
    real = {label: point for label, point in points.items() if not is_reference(label)}
    return {
        label: (cost, value)
        for label, (cost, value) in real.items()
        if not any(x <= cost and y >= value and (x, y) != (cost, value) for x, y in real.values())
    }


def _distinct(
    curves: Series, everyone: Sequence[str], most: int, kept: Collection[str]
) -> tuple[Series, str]:
    """Merge equal curves and choose at most `most`, including `kept`.

    Also return a sentence for the caption about the curves that are left out.
    """
    alike = defaultdict(list)
    for label, points in curves.items():
        alike[tuple(points)].append(label)
    series = {group_label(group, everyone): list(points) for points, group in alike.items()}
    if len(series) <= most:
        return series, ""
    heights = {label: fmean(y for _, y in points) for label, points in series.items()}
    first = [label for label, group in zip(series, alike.values(), strict=True) if set(group) & set(kept)]
    chosen = _most_spread_out(heights, first or [max(heights, key=heights.__getitem__)], most)
    shown = {label: points for label, points in series.items() if label in chosen}
    return shown, f" The chart shows {most} of the {len(series)} different lines, chosen to lie far apart."


def _most_spread_out(heights: Mapping[str, float], first: Sequence[str], count: int) -> list[str]:
    """Start with `first`, and repeatedly add the label that is furthest from all those chosen."""
    chosen = list(first)
    while len(chosen) < count:
        others = [label for label in heights if label not in chosen]
        room = {label: min(abs(heights[label] - heights[one]) for one in chosen) for label in others}
        chosen.append(max(room, key=room.__getitem__))
    return chosen

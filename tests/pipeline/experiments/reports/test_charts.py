import pytest
from scipy import stats

from tests.pipeline.experiments.reports.systems import BASE, NOISE, charts, system


def test_the_intervals_are_scipys():
    other = BASE * 1.3 + NOISE
    low, mean, high = charts([system("base", BASE), system("a", other)])["difference"].series["a"]
    assert (low[0], high[0]) == pytest.approx(tuple(stats.ttest_rel(other, BASE).confidence_interval()))
    assert mean[0] == pytest.approx(other.mean() - BASE.mean())


def test_charts_that_show_nothing_are_left_out():
    curve = [(1, 0.5), (2, 1.0)]
    same = charts([system("a", BASE), system("b", BASE, results=1.01)], {"a": curve, "b": curve})
    assert list(same) == ["precision"]
    assert list(same["precision"].series) == ["all rows"]
    dearer = system("b", BASE + NOISE, collections=2.0, results=2.0, downloads=3.0)
    found = charts([system("a", BASE), dearer], {"a": curve, "b": [(1, 0.7), (2, 1.0)]})
    assert set(found) == {
        "difference",
        "queries",
        "precision",
        "recall",
        "cost-collections",
        "cost-downloads",
    }
    assert len({chart.title for chart in found.values()}) == len(found)


def test_of_forty_rows_a_few_lines_are_drawn_and_every_interval():
    systems = [system(f"s{n}", BASE + n / 100, downloads=1.0 + n % 10) for n in range(40)]
    found = charts([*systems[7:], *systems[:7], system("central", BASE + 0.395)])
    assert len(found["difference"].series) == 40
    lines = found["precision"]
    assert (
        len(lines.series) == 6 and {"s7", "s39", "s0"} <= set(lines.series) and "of the 41" in lines.caption
    )
    costs = found["cost-downloads"]
    assert set(costs.series) <= {f"s{n}" for n in range(30, 40)}
    assert len(costs.series) + len(costs.unnamed) == 40

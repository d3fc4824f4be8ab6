import numpy as np
import pyarrow as pa
import pytest
from scipy import stats

from pipeline.experiments.reports.charts import charts_of
from pipeline.experiments.reports.labels import group_label
from pipeline.experiments.reports.report import Report
from pipeline.experiments.reports.significance import COSTS, System, best_places, significant
from tests.undrawn import skip_drawing

BASE = np.random.default_rng(0).uniform(0.2, 0.6, 12)
NOISE = np.array([3, -1, 4, -1, -5, 9, -2, -6, 5, -3, -5, 2]) / 100


def system(label, values, **costs):
    rows = [
        {"query_id": str(query), "measure": measure, "value": value / divisor}
        for measure, divisor in (("P@5", 1), ("P@30", 2))
        for query, value in enumerate(values)
    ]
    spent = [] if label == "central" else [pa.table({name: [costs.get(name, 1.0)] for name in COSTS})]
    return System(label, [pa.Table.from_pylist(rows)], spent)


def charts(systems, recalls=None):
    return {chart.name: chart for chart in charts_of(systems, systems[0], "P@5", recalls or {})}


def test_the_best_is_a_real_system_and_the_lowest_of_a_cost():
    names = ("system", "AP", "downloads", "results", "MSE", "wins", "NumRet")
    table = [
        ("a", 0.30001, 2.0, 5.0, 3.0, 1, 7.0),
        ("b [cooperative]", 0.30003, 4.0, 5.0, 2.0, 2, 8.0),
        ("c", 0.2, 3.0, 5.0, None, 3, 9.0),
        ("d [oracle]", 0.8, 0.0, 1.0, 0.0, 4, 1.0),
        ("central", 0.9, None, None, None, 5, 1.0),
    ]
    best = best_places([dict(zip(names, row, strict=True)) for row in table])
    assert best == {("a", "AP"), ("b [cooperative]", "AP"), ("a", "downloads"), ("b [cooperative]", "MSE")}


def test_a_mark_needs_significance_after_holms_correction():
    shifts = {"up": 0.1, "down": -0.1, "borderline": 0.032, "level": 0.001}
    systems = [system("base", BASE), *(system(name, BASE + NOISE + by) for name, by in shifts.items())]
    assert 0.025 < stats.ttest_rel(BASE + NOISE + 0.032, BASE).pvalue < 0.05
    expected = {(name, measure): by for name, by in (("up", 1), ("down", -1)) for measure in ("P@5", "P@30")}
    assert significant(systems, systems[0], "t") == expected
    assert significant([systems[0], systems[3]], systems[0], "t")["borderline", "P@5"] == 1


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
    assert len(lines.series) == 6 and {"s7", "s39", "s0"} <= set(lines.series) and "Of 41" in lines.caption
    costs = found["cost-downloads"]
    assert set(costs.series) <= {f"s{n}" for n in range(30, 40)}
    assert len(costs.series) + len(costs.unnamed) == 40


def test_equal_rows_are_named_by_what_only_they_share():
    labels = ["k=1 a", "k=1 b", "k=2 a", "k=2 b"]
    assert group_label(labels[:2], labels) == "k=1"
    assert group_label(labels[1:3], labels) == "k=1 b; k=2 a"


def test_a_report_takes_rows_without_costs(monkeypatch):
    skip_drawing(monkeypatch)
    only = system("a", BASE)
    page = Report([{"system": "<a>", "P@5": 0.125}], [only], only, "P@5", [], {}).html()
    assert "&lt;a&gt;" in page and "0.1250" in page and "Costs" not in page


@pytest.mark.slow
def test_a_drawing_has_round_ticks_a_zero_line_and_labels_as_they_are():
    import matplotlib
    from defusedxml import ElementTree

    from pipeline.experiments.reports.drawing import drawn, figure_of

    label = r"_a $\x$ <b> 中"
    found = charts([system("base", BASE), system(label, BASE + 0.2 + NOISE)])
    with matplotlib.rc_context({"text.usetex": True}):
        files = drawn(found["precision"], "stamp")
        assert matplotlib.rcParams["text.usetex"]
    texts = [text.strip() for text in ElementTree.fromstring(files["svg"]).itertext()]
    assert r"_a $\x$ <b> [U+4E2D]" in texts
    assert [text for text in texts if text.isdigit()] == ["5", "10", "15", "20", "25", "30"]
    assert files == drawn(found["precision"], "stamp")
    assert b"/Type3" not in files["pdf"]
    [gaps], [intervals] = (figure_of(found[name]).axes for name in ("queries", "difference"))
    assert list(gaps.lines[-1].get_ydata()) == list(intervals.lines[-1].get_xdata()) == [0, 0]
    assert gaps.get_ylim()[0] <= 0 and intervals.get_xlim()[0] <= 0

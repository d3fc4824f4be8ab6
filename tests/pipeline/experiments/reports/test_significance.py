import pytest
from scipy import stats

from pipeline.experiments.reports.charts import charts_of
from pipeline.experiments.reports.significance import best_cells, compare, significant
from tests.pipeline.experiments.reports.systems import BASE, NOISE, system


def test_the_best_is_a_real_system_and_the_lowest_of_a_cost():
    names = ("system", "AP", "downloads", "results", "MSE", "wins", "NumRet")
    table = [
        ("a", 0.30001, 2.0, 5.0, 3.0, 1, 7.0),
        ("b [cooperative]", 0.30003, 4.0, 5.0, 2.0, 2, 8.0),
        ("c", 0.2, 3.0, 5.0, None, 3, 9.0),
        ("d [oracle]", 0.8, 0.0, 1.0, 0.0, 4, 1.0),
        ("central", 0.9, None, None, None, 5, 1.0),
    ]
    best = best_cells([dict(zip(names, row, strict=True)) for row in table])
    assert best == {("a", "AP"), ("b [cooperative]", "AP"), ("a", "downloads"), ("b [cooperative]", "MSE")}


def test_a_mark_needs_significance_after_holms_correction():
    shifts = {"up": 0.1, "down": -0.1, "borderline": 0.032, "level": 0.001}
    systems = [system("base", BASE), *(system(name, BASE + NOISE + by) for name, by in shifts.items())]
    assert 0.025 < stats.ttest_rel(BASE + NOISE + 0.032, BASE).pvalue < 0.05
    expected = {(name, measure): by for name, by in (("up", 1), ("down", -1)) for measure in ("P@5", "P@30")}
    assert significant(systems, systems[0], "t") == expected
    assert significant([systems[0], systems[3]], systems[0], "t")["borderline", "P@5"] == 1


def test_tests_marks_and_charts_use_each_rows_own_baseline():
    values = {"30 a": BASE, "30 b": BASE + NOISE + 0.1, "60 a": BASE + 0.3, "60 b": BASE + NOISE + 0.25}
    systems = [system(label, own) for label, own in values.items()]
    matched = {"60 a": systems[2], "60 b": systems[2]}
    first, second = (stats.ttest_rel(values[f"{n} b"], values[f"{n} a"]).pvalue for n in (30, 60))
    rows = compare(systems, systems[0], "P@5", "t", matched)
    assert [row["p"] for row in rows] == [None, pytest.approx(2 * first), None, pytest.approx(second)]
    signs = significant(systems, systems[0], "t", matched)
    assert [signs.get((label, "P@5")) for label in values] == [None, 1, None, -1]
    intervals = charts_of(systems, systems[0], "P@5", {}, matched)[0].series
    assert {label: points[1][0] for label, points in intervals.items()} == pytest.approx(
        {"30 b": 0.1, "60 b": -0.05}
    )

import numpy as np
import pytest
from scipy import stats

from pipeline.evaluation.significance import holm, randomisation_test, t_test
from pipeline.experiments.reports.findings import Finding
from pipeline.experiments.reports.tables import as_csv, as_latex, as_markdown


@pytest.mark.parametrize(("count", "margin"), [(9, 1e-9), (60, 0.02)])
def test_the_tests_agree_with_scipy(count, margin):
    gaps = np.random.default_rng(1).normal(0.2, 1, count)
    assert t_test(gaps) == pytest.approx(stats.ttest_rel(gaps, 0 * gaps).pvalue)
    theirs = stats.permutation_test((gaps,), np.mean, permutation_type="samples", random_state=0).pvalue
    assert randomisation_test(gaps) == pytest.approx(theirs, abs=margin)


def test_holm():
    assert holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


def test_text_stays_text():
    rows = [{"system": "=1+1|<b>\\x_%"}]
    assert as_csv(rows).splitlines()[1].startswith("'=")
    assert r"=1+1\|\<b\>\\x\_%" in as_markdown(rows)
    assert r"\textbackslash{}x\_\%" in as_latex(rows)


def test_verdicts():
    verdict = Finding("", "better", "", {}, {}).verdict
    assert [verdict(0.1, 0.01), verdict(-0.1, 0.01), verdict(0.1, 0.2)] == [
        "holds",
        "does not hold",
        "not significant",
    ]

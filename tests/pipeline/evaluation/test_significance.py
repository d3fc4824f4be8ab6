import numpy as np
import pytest
from scipy import stats

from pipeline.evaluation.significance import holm, randomisation_test, t_test


@pytest.mark.parametrize("gaps", [[0.3, 0.1], [-0.5, 0.1, -0.2, 0, -0.35]])
def test_t_test_of_a_few_queries(gaps):
    assert t_test(np.array(gaps)) == pytest.approx(stats.ttest_1samp(gaps, 0).pvalue)


@pytest.mark.parametrize(("gaps", "p"), [([], 1), ([0.4], 1), ([0, 0, 0], 1), ([0.5, 0.5], 0)])
def test_t_test_without_variance(gaps, p):
    assert t_test(np.array(gaps, float)) == p


@pytest.mark.parametrize(
    ("gaps", "p"),
    [
        ([0.1, 0.2, -0.3, 0.4], 10 / 16),  # Two flips reach 0.4 again but for rounding.
        ([0.5] * 13, 2 / 2**13),
        ([0] * 14, 1),
        ([0.5] * 60, 1 / 10_001),  # No flip is as extreme, but the observed one counts.
    ],
)
def test_randomisation(gaps, p):
    assert randomisation_test(np.array(gaps, float)) == pytest.approx(p)


def test_sampled_flips_are_seeded_and_agree_with_the_binomial():
    gaps = np.array([0.1] * 19 + [-0.1] * 11)
    assert randomisation_test(gaps) == randomisation_test(gaps)
    assert randomisation_test(gaps) == pytest.approx(stats.binomtest(19, 30).pvalue, abs=0.012)


def test_holm_never_passes_one():
    assert holm([0.7, 0.02, 0.6]) == pytest.approx([1, 0.06, 1])


@pytest.mark.parametrize(("count", "margin"), [(9, 1e-9), (60, 0.02)])
def test_the_tests_agree_with_scipy(count, margin):
    gaps = np.random.default_rng(1).normal(0.2, 1, count)
    assert t_test(gaps) == pytest.approx(stats.ttest_rel(gaps, 0 * gaps).pvalue)
    theirs = stats.permutation_test((gaps,), np.mean, permutation_type="samples", random_state=0).pvalue
    assert randomisation_test(gaps) == pytest.approx(theirs, abs=margin)


def test_holms_correction_of_four_p_values():
    assert holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])

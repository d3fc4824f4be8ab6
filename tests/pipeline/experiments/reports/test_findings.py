import pytest

from pipeline.experiments.reports.findings import Finding


@pytest.mark.parametrize(
    ("expected", "change", "p", "verdict"),
    [
        ("level", 0.04, 0.001, "holds"),
        ("level", -0.04, 0.6, "holds"),
        ("level", 0.06, 0.01, "does not hold"),
        ("level", -0.26, 0.01, "does not hold"),
        ("level", -0.26, 0.3, "not significant"),
        ("worse", -0.02, 0.01, "holds"),
        ("worse", 0.2, 0.01, "does not hold"),
    ],
)
def test_a_verdict_follows_the_size_sign_and_significance_of_the_change(expected, change, p, verdict):
    assert Finding("", expected, "", {}, {}).verdict(change, p) == verdict


def test_the_verdict_on_an_expected_gain():
    verdict = Finding("", "better", "", {}, {}).verdict
    assert [verdict(0.1, 0.01), verdict(-0.1, 0.01), verdict(0.1, 0.2)] == [
        "holds",
        "does not hold",
        "not significant",
    ]

"""Stopping rules."""

from math import log

import pytest

from pipeline.sampling.base import (
    STOPPING,
    Sample,
)
from tests import toy
from tests.pipeline.sampling.sources import CHAIN, sample_of, sampled_by_name


@pytest.mark.parametrize(
    ("sizes", "met"),
    [
        ([], False),
        ([10, 10, 10], False),  # There is no earlier step to compare with.
        ([10, 20, 40, 40, 40], False),  # Not at the end of a step.
        ([10, 20, 40, 41, 42, 49], True),
        ([10, 20, 40, 48, 49, 50], False),
        ([10, 20, 40, 48, 49, 80, 85, 90, 99], True),
        ([10, 20, 40, 40, 40, 40, 40], False),
    ],
)
def test_vocabulary_growth(sizes, met):
    assert STOPPING.parse("vocabulary:step=3,growth=0.25").is_met(Sample(vocabulary_sizes=sizes)) == met


def test_the_likelihood_rule_stops_only_when_the_gain_is_too_small(tmp_path):
    (tmp_path / "log").write_text("cat dog\ncat\n")
    texts = ["cat fish fish fish", "dog bird bird fish fish fish", "cat cat dog", "cat bird", "fish"]
    gain = (2 * log(4 / 15) + log(2 / 15)) / 3 - log(1 / 10)

    def is_met(least, documents):
        rule = STOPPING.parse(f"likelihood:file={tmp_path}/log,step=2,gain={least}")
        return rule.is_met(sample_of(*texts[:documents]))

    assert not is_met(gain - 1e-6, 4)
    assert is_met(gain + 1e-6, 4)
    assert [is_met(99, documents) for documents in range(1, 6)] == [False, False, False, True, False]


def test_adaptive_stopping(tmp_path):
    # The vocabulary is 4 words after two documents and 6 after four; "time" stays a third of the text.
    (tmp_path / "f").write_text("time")
    for rule, stops in (
        ("vocabulary:growth=0.6", True),
        ("vocabulary:growth=0.01", False),
        (f"likelihood:file={tmp_path}/f", True),
    ):
        assert (len(sampled_by_name(toy.source(CHAIN), stopping=f"{rule},step=2").documents) == 4) == stops


@pytest.mark.parametrize(
    ("latest", "change", "stops"),
    [(("p x", "y z"), 0.51, True), (("p x", "y z"), 0.5, False), (("p q", "r r"), 0.7, False)],
)
def test_df1_stopping(latest, change, stops):
    # p, q, r and u are alone in a document. The step makes that 6, or else 1.
    rule = STOPPING.parse(f"df1:step=2,change={change}")
    assert rule.is_met(sample_of("p q q v", "r u v", *latest)) == stops
    assert not rule.is_met(sample_of("p", "p"))
    assert not rule.is_met(sample_of("p", "p", "p"))

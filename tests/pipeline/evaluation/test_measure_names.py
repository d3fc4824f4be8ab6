"""Parsing and checking the names of measures."""

import ir_measures
import pytest

from pipeline.core.errors import InputError
from pipeline.evaluation.measure_names import MEASURES, checked_measures, parsed_measure, split_measures


def test_names_may_repeat_be_spaced_or_be_left_out():
    assert split_measures("P(rel = 2)@5;map, map") == ["P(rel=2)@5", "map"]
    assert checked_measures(" ") == list(MEASURES)
    assert parsed_measure("P_1") == ir_measures.P @ 1
    assert checked_measures("P@2147483647") == ["P@2147483647"]


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("nope", "unknown measure 'nope'; try P@5 P@10 "),
        ("all_trec", "unknown measure 'all_trec'; try "),
        ("P@0", "unknown measure 'P@0'; a cutoff or rel"),
        ("P@2147483648", "unknown measure 'P@2147483648'; a cutoff or rel"),
        ("P(rel=0)@5", "unknown measure .*; a cutoff or rel"),
        ("alpha_nDCG@10", "alpha_nDCG@10 needs .* judgments by subtopic, which are not kept"),
    ],
)
def test_a_refusal_names_the_flag_and_the_reason(name, reason):
    with pytest.raises(InputError, match=f"^--measures: {reason}"):
        checked_measures(name)
    with pytest.raises(InputError, match=f"^--measure: {reason}"):
        checked_measures(name, "--measure")


def test_names_are_split_outside_brackets():
    assert checked_measures("RR, P(rel=2, judged_only=True)@5 map RR") == [
        "RR",
        "P(rel=2,judged_only=True)@5",
        "map",
    ]


@pytest.mark.parametrize("name", ["nope", "P@0", "P", "P@x", "all_trec", "P(rel=0)@5", "alpha_nDCG@10"])
def test_a_measure_that_cannot_be_computed_is_named(name):
    with pytest.raises(InputError) as refusal:
        checked_measures(name)
    assert name in str(refusal.value)


def test_a_missing_provider_is_named(monkeypatch):
    monkeypatch.setattr(ir_measures.cwl_eval, "is_available", lambda: False)
    with pytest.raises(InputError, match="cwl_eval, which is not installed"):
        checked_measures("INST(T=2.0,max_rel=1)")

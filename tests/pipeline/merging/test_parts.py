"""What several mergers share: parameter rules, lines, keys, fusion, and the way in for whole runs."""

from dataclasses import replace
from math import log

import numpy as np
import pyarrow as pa
import pytest

from pipeline.core.errors import InputError
from pipeline.core.method import Need
from pipeline.merging.base import MERGERS, Merger
from pipeline.merging.fusion.base import Fusion
from pipeline.merging.keys import first_mentions, numbered
from pipeline.merging.line import Line, rising_line
from pipeline.merging.runs import fuse
from tests import toy
from tests.pipeline.merging.cases import request, scores


@pytest.mark.parametrize(
    ("parameter", "allowed", "refused", "rule"),
    [
        ("adaptive:downloads", "0", "-1", "downloads must be 0 or more; rounds and top, 1 or more"),
        ("adaptive:rounds", "1", "0", "downloads must be 0 or more; rounds and top, 1 or more"),
        ("adaptive:top", "1", "0", "downloads must be 0 or more; rounds and top, 1 or more"),
        ("cori:k", "0 inf", "-0.1", "k must not be negative"),
        ("download:bytes", "1 none", "0", "bytes must be positive"),
        ("hybrid:bytes", "1 none", "0", "bytes must be positive"),
        ("hybrid:downloads", "0", "-1", "downloads must not be negative"),
        ("hybrid:r2", "0 1", "-0.1 1.1", "r2 must be between 0 and 1"),
        ("lm:beta", "0", "-1 inf", "beta must be finite and not negative"),
        ("lms:k", "0.5", "0 inf", "k must be positive and finite"),
        ("rrf:k", "0", "-1 inf", "k must be finite and not negative"),
        ("sdm:k", "0", "-1 inf", "k must be finite and not negative"),
        ("ssl:short_share", "0 1", "-0.1 1.1", "short_share must be between 0 and 1"),
    ],
)
def test_the_limits_of_a_parameter(parameter, allowed, refused, rule):
    for value in allowed.split():
        MERGERS.parse(f"{parameter}={value}")
    for value in refused.split():
        with pytest.raises(InputError, match=f": {rule}$"):
            MERGERS.parse(f"{parameter}={value}")


@pytest.mark.parametrize(
    ("method", "needs"),
    [
        ("adaptive:downloads=0", Need.NOTHING),
        ("bayes", Need.SCORES),
        ("bayes:ranks=true", Need.NOTHING),
        ("cori:cooperative=true", Need.SCORES | Need.COOPERATION),
        ("ssl:downloads=true", Need.SCORES | Need.DOWNLOADS),
    ],
)
def test_needs_follow_the_parameters(method, needs):
    assert MERGERS.parse(method).needed() == needs


@pytest.mark.parametrize(
    ("base", "wanted"), [(Merger, "score(self, request)"), (Fusion, "points(self, lists, documents)")]
)
def test_a_merger_is_told_which_function_it_lacks(base, wanted):
    with pytest.raises(InputError) as raised:
        type("Bare", (base,), {})().score(request(toy.results("a", [1], [1])))
    message = str(raised.value)
    assert message.startswith("merger ")
    assert "Bare" in message
    assert f" {wanted}" in message
    assert message.endswith("for each list")


def test_a_line_and_its_r2_are_numpy_s():
    x = np.array([0.1, 0.15, 0.4, 0.9])
    y = np.array([2, 1.5, 4, 4.5])
    line = rising_line(x, y)
    assert [line.slope, line.intercept] == pytest.approx(np.polyfit(x, y, 1))
    assert line.r2 == pytest.approx(np.corrcoef(x, y)[0, 1] ** 2)


@pytest.mark.parametrize(
    ("x", "y"), [([1, 1, 1 + 1e-12], [1, 2, 6]), ([1, 2, 4], [3, 3, 3]), ([1, 2, 4], [6, 2, 1])]
)
def test_a_line_that_cannot_rise_is_level(x, y):
    assert rising_line(np.array(x), np.array(y)) == Line(0, 3, 0)


@pytest.mark.parametrize("keys", [[5, 0, 5, 2], [7, -1, 7, 2], [10**12, 3, 10**12, 40]])
def test_keys_are_numbered_without_gaps(keys):
    numbers, count = numbered(np.array(keys))
    assert (list(numbers), count) == ([2, 0, 2, 1], 3)
    assert list(first_mentions(numbers, count)) == [True, True, False, True]


def odds(score):
    return log(score / (2 - score))


THREE = (
    replace(toy.results("a", [1, 2, 3, 4], [12, 10, 5, 2]), selection_score=0.5),
    replace(toy.results("b", [3, 2, 5], [0.9, 0.3, 0.1]), selection_score=2),
    replace(toy.results("c", [2, 6], [-1, -4]), selection_score=4),
)


@pytest.mark.parametrize(
    ("method", "expected"),
    [  # Document 2 scales to 0.8, 0.25 and 1, at ranks 2, 2 and 1; document 3 to 0.3 and 1, at 3 and 1.
        ("combmnz", [2.05 * 3, 1.3 * 2]),
        ("combanz:weighted=true", [4.9 / 3, 2.15 / 2]),
        ("combmax:weighted=true", [4, 2]),
        ("combmin:weighted=true", [0.4, 0.15]),
        ("combsum:norm=sum", [0.8 / 2.1 + 0.25 / 1.25 + 1, 0.3 / 2.1 + 1 / 1.25]),
        ("mem", [2.05 / 3 * (1 + log(3)), 0.65 * (1 + log(2))]),
        ("sdm:k=0.3", [2.05, 1.3 + 0.3 * 0.65]),
        ("borda", [5 + 5 + 6, 4 + 6 + 0.95 * 5]),
        ("rrf:k=2,weighted=true", [0.5 / 4 + 2 / 4 + 4 / 3, 0.5 / 5 + 2 / 3]),
        ("bayes", [odds(0.8) + odds(0.25), odds(0.3) * 2.25]),
        ("bayes:ranks=true", [2 * odds(0.75), odds(0.5) * 2.25]),
        ("bayes:weighted=true", [odds(0.8) + odds(0.25) - log(16), (odds(0.3) - log(16)) * 2.25]),
    ],
)
def test_three_lists_of_unequal_length(method, expected):
    assert scores(method, *THREE)[1:3] == pytest.approx(expected)


def test_regression_cuts_off_at_zero_and_ignores_a_falling_line():
    first = toy.results("a", [1, 2, 3], [10, 5, 0])
    rising = toy.results("b", [1, 2, 3, 4], [9, 8, 7, 1])
    falling = toy.results("b", [3, 2, 1, 4], [9, 8, 7, 1])
    assert scores("combsum:norm=regression", first, rising)[3:] == pytest.approx([2, 1, 0, 0])
    assert scores("combsum:norm=regression", first, falling) == pytest.approx(
        scores("combsum", first, falling)
    )


def table(*rows):
    return pa.Table.from_pylist(
        [dict(zip(("query_id", "doc_id", "score"), row, strict=True)) for row in rows]
    )


@pytest.mark.parametrize("depth", [None, 2])
def test_runs_are_fused_query_by_query_with_the_weights_as_given(depth):
    runs = [
        table(("q1", "x", 9.0), ("q1", "y", 4.0), ("q2", "z", 1.0)),
        table(("q3", "u", 2.0), ("q1", "w", 7.0), ("q1", "y", 3.0), ("q1", "v", 0.5)),
        table(("q1", "t", 1.0)),
    ]
    fused = fuse(MERGERS.parse("combsum:norm=none,weighted=true"), runs, [0.5, 2, 0.25], depth)
    first = [("q1", "w", 14), ("q1", "y", 8), ("q1", "x", 4.5), ("q1", "v", 1), ("q1", "t", 0.25)]
    assert fused.to_pylist() == table(*first[:depth], ("q2", "z", 0.5), ("q3", "u", 4)).to_pylist()

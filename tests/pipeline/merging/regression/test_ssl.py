from dataclasses import replace

import numpy as np
import pytest

from pipeline.merging.base import MERGERS
from tests import toy
from tests.pipeline.merging import cases
from tests.pipeline.merging.cases import ONCE, ranked_list
from tests.pipeline.merging.uneven import (
    A_KEYS,
    B_KEYS,
    CSI,
    A,
    B,
    Fetcher,
    belief,
    request,
    results,
    scaled,
    scores,
)

SEEN = toy.results("a", [1, 2, 3, 4], [8, 4, 2, 0], [-1, 0, 1, 2])


def test_ssl_fits_each_list_to_its_top_10_sampled_results():
    x = scaled(A.scores)
    line = np.polyfit(x[1:11], [CSI[key] for key in A_KEYS[:10]], 1)
    other_x = scaled(B.scores)
    other_line = np.polyfit(np.delete(other_x, 1), [CSI[key] for key in B_KEYS], 1)
    made = request(A, B)
    got = MERGERS.parse("ssl").score(made)
    assert got[0] == pytest.approx(np.polyval(line, x))
    assert got[1] == pytest.approx(np.polyval(other_line, other_x))
    assert [fit["points"] for fit in made.fits] == [10, 5]
    assert made.notes == {"overlap": 29, "fallback": 0}


@pytest.mark.parametrize("has_scores", [True, False])
def test_pooled_ssl_fits_one_model_to_the_top_20_of_each_list(has_scores):
    among = [*A.scores, *B.scores] if has_scores else None
    a_x = scaled(A.scores, among)
    b_x = scaled(B.scores, among)
    rows = [(x, x * belief("a")) for x in a_x[1:21]] + [(x, x * belief("b")) for x in np.delete(b_x, 1)]
    table = np.array(rows)
    targets = [CSI[key] - 0.4 for key in A_KEYS[:20] + B_KEYS]
    a, b = np.linalg.solve(table.T @ table, table.T @ targets)
    got = scores("ssl:pooled=true", A, replace(B, has_scores=has_scores))
    assert got[0] == pytest.approx(0.4 + a_x * (a + b * belief("a")))
    assert got[1] == pytest.approx(0.4 + b_x * (a + b * belief("b")))


def test_a_short_list_takes_the_line_through_all_points():
    short = results("a", [A_KEYS[3], 102, A_KEYS[9]], [5, 4, 1])
    x = [*np.delete(scaled(B.scores), 1), 1, 0]
    line = np.polyfit(x, [CSI[key] for key in [*B_KEYS, A_KEYS[3], A_KEYS[9]]], 1)
    assert scores("ssl:short_share=0.5", B, short)[1] == pytest.approx(np.polyval(line, [1, 0.75, 0]))


@pytest.mark.parametrize(
    ("method", "sampled_counts", "fallback"),
    [
        ("ssl", [3, 3, 3, 2, 0], 0),
        ("ssl", [3, 3, 2, 2, 0], 1),
        ("ssl:pooled=true", [1, 1, 1], 0),
        ("ssl:pooled=true", [1, 1, 0], 1),
    ],
)
def test_when_ssl_falls_back(method, sampled_counts, fallback):
    made = request(*(results("a", [*A_KEYS[:count], 100]) for count in sampled_counts))
    MERGERS.parse(method).score(made)
    assert made.notes["fallback"] == fallback


@pytest.mark.parametrize(
    ("keys", "rounds"),
    [
        (range(100, 121), [[100, 110, 120]]),
        (range(100, 120), [[100, 110, 119]]),
        (range(100, 107), [[100, 103, 106]]),
        ([100], [[100]]),
        ([0, 101, 102, 103, 104], [[102, 104]]),
        ([100, 1, 102, 3, 104], [[100]]),
        ([100, 1, 2, 3, 4, 105], []),
    ],
)
def test_ssl_downloads_only_the_points_that_it_lacks(keys, rounds):
    scores("ssl:downloads=true", results("a", keys), fetch=(fetch := Fetcher()))
    assert fetch.rounds == rounds


@pytest.mark.parametrize(
    ("method", "model", "top"),
    [("ssl", "inquery", 1), ("ssl:correct_bias=false", "inquery", 1.2), ("ssl", "bm25", 1.2)],
)
def test_only_a_bounded_score_is_corrected(method, model, top):
    made = cases.request(toy.results("a", [1, 2, 3, 4], [8, 4, 2, 0], [-1, 0, 1, 2]))
    made.summary = cases.scoring(toy.summary({"a": ["cat"]}, [5], model), [0.8, 0.6, 0.4])
    assert MERGERS.parse(method).score(made)[0][0] == pytest.approx(top)


def test_ssl_fits_a_line():
    assert cases.scores("ssl", SEEN, csi=[0.6, 0.5, 0.4]) == pytest.approx([0.8, 0.6, 0.5, 0.4])


def test_ssl_corrects_a_line_that_passes_one():
    # a = 0.8 and b = 0.4 give a' = (3 - 0.8 - 1.2) / 2 = 0.5.
    assert cases.scores("ssl", SEEN, csi=[0.8, 0.6, 0.4]) == pytest.approx([1, 0.75, 0.625, 0.5])


def test_ssl_levels_a_falling_line():
    assert cases.scores("ssl", SEEN, csi=[0.4, 0.5, 0.6]) == pytest.approx([0.5] * 4)


def test_pooled_ssl_fits_through_the_floor():
    assert cases.scores("ssl:pooled=true", SEEN, csi=[0.6, 0.5, 0.4]) == pytest.approx([0.8, 0.6, 0.5, 0.4])


def test_a_short_list_falls_back_borrows_or_downloads():
    lists, csi = (SEEN, toy.results("b", [5, 6, 7], [3, 2, 1])), [0.6, 0.5, 0.4]
    assert cases.scores("ssl", *lists, csi=csi) == pytest.approx(cases.scores("cori", *lists))
    assert cases.scores("ssl:short_share=0.5", *lists, csi=csi)[4:] == pytest.approx([0.8, 0.6, 0.4])
    assert cases.scores("ssl:downloads=true", *lists, csi=csi)[4:] == pytest.approx([ONCE] * 3)


def test_ssl_reports_its_overlap_and_lines():
    made = cases.request(SEEN, csi=[0.6, 0.5, 0.4])
    MERGERS.parse("ssl").score(made)
    assert made.notes == {"overlap": 3, "fallback": 0}
    line = {"collection": "a", "slope": 0.4, "intercept": 0.4, "points": 3, "x_low": 0, "x_high": 1}
    assert made.fits == [pytest.approx(line)]


def test_pooled_ssl_learns_the_collection_weight():
    # One point at D = 1 for each of two beliefs determines a and b, so both lines meet their points.
    lists = (
        toy.results("a", [1, 2, 3], [2, 1, 0], [0, -1, 1]),
        toy.results("b", [4, 5, 6], [2, 1, 0], [2, -1, -1]),
    )
    expected = [0.8, 0.6, 0.4, 0.6, 0.5, 0.4]
    assert cases.scores("ssl:pooled=true", *lists, csi=[0.8, 0.4, 0.6]) == pytest.approx(expected)


def test_pooled_ssl_keeps_the_scores_of_one_engine_type_comparable():
    # On the common scale a's results are 1, 0.75 and 0.5, and b's 0.5, 0.25 and 0.
    lists = (
        toy.results("a", [1, 2, 3], [4, 3, 2], [0, 1, -1]),
        toy.results("b", [4, 5, 6], [2, 1, 0], [2, -1, -1]),
    )
    expected = [0.8, 0.7, 0.6, 0.6, 0.5, 0.4]
    made = cases.request(*lists, csi=[0.8, 0.7, 0.6])
    assert np.concatenate(MERGERS.parse("ssl:pooled=true").score(made)) == pytest.approx(expected)
    assert [fit["x_high"] for fit in made.fits] == [1, 0.5]


def test_ssl_downloads_ranks_1_11_and_21():
    cases.scores("ssl:downloads=true", ranked_list(30), fetch=(fetch := cases.Fetcher()))
    assert fetch.rounds == [["1", "11", "21"]]


@pytest.mark.parametrize("top", [0.82, 0.95])
def test_ssl_does_not_flatten_a_steep_line(top):
    # The points lie at 1/4, 1/8 and 0. Eq. 14 would give the slopes 0.06 and -0.2.
    middle = (top + 0.4) / 2
    slope = (1 - middle) / (1 - 1 / 8)
    steep = toy.results("a", [1, 2, 3, 4], [8, 2, 1, 0], [-1, 0, 1, 2])
    expected = [1 - slope * (1 - x) for x in (1, 1 / 4, 1 / 8, 0)]
    assert cases.scores("ssl", steep, csi=[top, middle, 0.4]) == pytest.approx(expected)

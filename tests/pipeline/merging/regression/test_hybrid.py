from math import log

import numpy as np
import pytest

from pipeline.merging.base import MERGERS
from tests.pipeline.merging import cases
from tests.pipeline.merging.cases import ONCE, TWICE, ranked_list
from tests.pipeline.merging.uneven import A_KEYS, Fetcher, csi_score, request, results, scores, text


def score_logit(score):
    share = min(max((score - 0.4) / 0.6, 0.001), 0.999)
    return log(share / (1 - share))


def hybrid_curve(keys_by_rank, far, length):
    values = [score_logit(csi_score(text(key))) for key in keys_by_rank.values()]
    line = np.polyfit([*keys_by_rank, far], [*values, score_logit(0.4)], 1)
    return np.polyval(line, range(1, length + 1))


def test_hybrid_downloads_for_all_lists_together_and_prefers_the_last_sampled_result():
    first = results("a", [*A_KEYS[:2], *range(102, 116)])
    second = results("b", range(120, 124))
    fetch = Fetcher(lost=[108])
    made = request(first, second, results("c", [108]), fetch=fetch)
    got = MERGERS.parse("hybrid:r2=1,downloads=3").score(made)
    assert fetch.rounds == [[105, 108, 122, 123, 108], [111]]
    assert made.notes == {"rounds": 2}
    first_points = {2: A_KEYS[1], 6: 105, 12: 111}
    second_points = {3: 122, 4: 123}
    assert got[0] == pytest.approx(hybrid_curve(first_points, 64, 16))
    assert got[1] == pytest.approx(hybrid_curve(second_points, 64, 4))
    assert got[2] == pytest.approx(hybrid_curve(first_points | second_points, 64, 1))


@pytest.mark.parametrize(("lost", "rounds"), [([], [[102, 105, 108]]), ([105], [[102, 105, 108], [111]])])
def test_hybrid_needs_three_points_however_good_the_fit(lost, rounds):
    scores("hybrid:r2=0", results("a", range(100, 120)), fetch=(fetch := Fetcher(lost)))
    assert fetch.rounds == rounds


def logit(y):
    return log(y / (1 - y))


def test_hybrid_fits_samples_downloads_and_the_artificial_point():
    fetch = cases.Fetcher()
    got = cases.scores("hybrid", ranked_list(9, [-1, 0] + [-1] * 7), fetch=fetch)
    ys = [logit(y) for y in ((TWICE - 0.4) / 0.6, (ONCE - 0.4) / 0.6, (ONCE - 0.4) / 0.6, 0.001)]
    assert got == pytest.approx(np.polyval(np.polyfit([2, 6, 9, 36], ys, 1), range(1, 10)))
    assert fetch.rounds == [["6", "9"]]


@pytest.mark.parametrize(
    ("method", "rounds"),
    [
        ("hybrid", [["3", "6", "9"]]),
        ("hybrid:r2=1", [["3", "6", "9"], ["12"], ["15"]]),
        ("hybrid:downloads=2", [["3", "6"]]),
        ("hybrid:downloads=0", []),
    ],
)
def test_hybrid_stops_at_a_good_fit_or_its_budget(method, rounds):
    cases.scores(method, ranked_list(30), fetch=(fetch := cases.Fetcher()))
    assert fetch.rounds == rounds

"""The mergers that read samples, against arithmetic in plain Python and numpy's own fits."""

from dataclasses import replace
from math import exp, log

import numpy as np
import pytest

from pipeline.merging.base import MERGERS
from tests import toy
from tests.pipeline.merging import by_hand, cases
from tests.pipeline.merging.uneven import (
    QUERY,
    SAMPLED,
    SAMPLES,
    SIZES,
    Fetcher,
    belief,
    csi_score,
    request,
    results,
    scores,
    text,
)

CSI = [csi_score(document) for document in SAMPLED]
# An engine that agrees with the CSI roughly: neighbours are swapped.
A_KEYS = [sorted(range(25), key=lambda key: -CSI[key])[place ^ 1] for place in range(24)]
B_KEYS = sorted(range(25, 30), key=lambda key: -CSI[key])
A = results("a", [100, *A_KEYS])
B = results("b", [B_KEYS[0], 101, *B_KEYS[1:]], [40, 22, 21, 9, 8, 0.5])


def scaled(values, among=None):
    among = values if among is None else among
    return (values - min(among)) / (max(among) - min(among))


def test_cori():
    got = scores("cori:k=0.7", B, A)
    assert got[0] == pytest.approx(scaled(B.scores) * (1 + 0.7 * belief("b")) / 1.7)
    assert got[1] == pytest.approx(scaled(A.scores) * (1 + 0.7 * belief("a")) / 1.7)


def test_lm_takes_its_posterior_over_collections_that_were_not_asked_too():
    chance = {name: exp(by_hand.lm(QUERY, " ".join(sample), SAMPLED)) for name, sample in SAMPLES.items()}
    bias = log(7 * chance["b"] / sum(chance.values()) + 1)
    assert scores("lm:beta=7", B)[0] == pytest.approx(B.scores - bias)


@pytest.mark.parametrize(("totals", "hits"), [((900, 40), (900, 40)), ((900, None), (25, 6))])
def test_lms(totals, hits):
    sizes = [log(1 + 50 * count / sum(hits)) for count in hits]
    got = scores("lms:k=50", replace(A, total=totals[0]), replace(B, total=totals[1]))
    assert got[1] == pytest.approx(scaled(B.scores) * sizes[1] / np.mean(sizes))


def test_download_scores_each_result_and_puts_a_lost_one_last():
    made = request(
        results("b", [102, 26, 103]), results("c", [104, 102]), fetch=(fetch := Fetcher(lost=[103]))
    )
    expected = [csi_score(text(102)), CSI[26], 0.4, csi_score(text(104)), csi_score(text(102))]
    assert np.concatenate(MERGERS.parse("download").score(made)) == pytest.approx(expected)
    assert fetch.rounds == [[102, 103, 104]]
    assert made.notes == {"rounds": 1}


@pytest.mark.parametrize(("shown", "fallback"), [(["owl hen hen", "cat dog cat"], 0), (None, 1)])
def test_snippet(shown, fallback):
    made = request(results("b", [102]), replace(results("c", [103, 104]), texts=shown))
    got = MERGERS.parse("snippet").score(made)
    assert got[0] == pytest.approx([0.4])
    assert got[1] == pytest.approx([csi_score(one) for one in shown or ["", ""]])
    assert made.notes == {"fallback": fallback}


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


def best_curve(ranks, values, length):
    shapes = [lambda r: r, np.log, np.sqrt, lambda r: 1 / r]
    ranks = np.array(ranks, float)
    # Two points fit any shape, and the straight line is taken.
    shape = max(shapes, key=lambda shape: round(np.corrcoef(shape(ranks), values)[0, 1] ** 2, 9))
    return np.polyval(np.polyfit(shape(ranks), values, 1), shape(np.arange(1.0, length + 1)))


def test_safe_ranks_the_samples_that_score_below_the_listed_ones():
    listed = results("b", [100, B_KEYS[1], 101, 102])
    later = [CSI[key] for key in B_KEYS[2:] if CSI[key] > 0.4]
    assert len(later) > 1
    ranks = [2] + [4 + (j - 0.5) * 420 / 6 for j in range(1, len(later) + 1)]
    assert scores("safe", A, listed)[1] == pytest.approx(best_curve(ranks, [CSI[B_KEYS[1]], *later], 4))


@pytest.mark.parametrize(
    ("size", "keys", "rank", "end"),
    [(40, [100, 31, 101], 2, 41), (40, [100, 101], 2 + 0.5 * 20, 41), (3, [100, 31, 101, 102, 103], 2, 6)]
    + [(3, [100, 101, 102, 103], 4.75, 5.75)],
)
def test_safe_adds_a_point_just_past_the_end(size, keys, rank, end):
    summary = toy.summary(SAMPLES, list((SIZES | {"c": size}).values()))
    got = scores("safe", results("c", keys), summary=summary)[0]
    assert got == pytest.approx(best_curve([rank, end], [CSI[31], 0.4], len(keys)))


def logit(score):
    share = min(max((score - 0.4) / 0.6, 0.001), 0.999)
    return log(share / (1 - share))


def hybrid_curve(keys_by_rank, far, length):
    values = [logit(csi_score(text(key))) for key in keys_by_rank.values()]
    line = np.polyfit([*keys_by_rank, far], [*values, logit(0.4)], 1)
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

import numpy as np
import pytest

from tests import toy
from tests.pipeline.merging import cases
from tests.pipeline.merging.cases import ONCE, TWICE, ranked_list
from tests.pipeline.merging.uneven import B_KEYS, CSI, SAMPLES, SIZES, A, results, scores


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


def test_safe_places_unlisted_samples_after_the_list():
    # f = 10 / 2. The listed sample has rank 2, and the other 3 + 0.5 * 5.
    step = (TWICE - ONCE) / 3.5
    assert cases.scores("safe", ranked_list(3, [-1, 0, -1])) == pytest.approx(
        [TWICE + step, TWICE, TWICE - step]
    )


@pytest.mark.parametrize(
    "shape", [lambda r: -r, lambda r: -np.log(r), lambda r: -np.sqrt(r), lambda r: 1 / r]
)
def test_safe_picks_the_curve_that_fits(shape):
    truth = 0.4 + 0.01 * shape(np.arange(1.0, 6))
    assert cases.scores(
        "safe", ranked_list(5, [0, 1, -1, -1, 2]), csi=list(truth[[0, 1, 4]])
    ) == pytest.approx(truth)

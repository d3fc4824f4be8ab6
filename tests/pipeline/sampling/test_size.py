"""Size estimators, on worked examples."""

import numpy as np
import pytest

from pipeline.core.source import Document
from pipeline.sampling.base import ESTIMATORS
from tests import toy
from tests.pipeline.sampling.sources import (
    LARGE,
    Locked,
    Scripted,
    Shelf,
    estimate,
    sample_of,
    sampled_by,
    sampled_by_name,
)

PETS = ("cats cats dog", "cats dog", "cats bird", "cat", "fish")


def checked_size(name, source, sample):
    return ESTIMATORS.parse(name).estimate(source, sample, np.random.default_rng(0))


@pytest.mark.parametrize(
    ("words", "totals", "size"),
    [
        # The engine stems, so that "cats" matches four of the five sampled documents.
        (1, {"cats": 90}, 5 * 90 / 4),
        (2, {"cats": 90, "dog": 13}, 5 * (90 + 13) / (4 + 2)),
        (2, {"cats": 1, "dog": 0}, 5),
    ],
)
def test_sample_resample(words, totals, size):
    source = Scripted({}, totals)
    assert estimate(f"sample-resample:words={words}", source, sample_of(*PETS)) == pytest.approx(size)
    assert source.asked == [(word, 1) for word in totals]


def test_sample_resample_without_one_hit_count_is_capture_history():
    # Whichever comes first, the second of two lists of 4 with one in common gives 4·4² / (1·4).
    source = Scripted({"cat": "abcd", "dog": "defg"}, {"cat": 900})
    assert estimate("sample-resample", source, sample_of("cat dog")) == 16


@pytest.mark.parametrize("method", ["capture-history", "capture-recapture", "multiple-capture-recapture"])
def test_captures_ask_as_many_and_as_deep_as_told(method):
    source = Scripted({"cat": "abcdeq", "dog": "abfghq", "elk": "abijkq"})
    assert estimate(f"{method}:queries=2,depth=5", source, sample_of("cat dog elk")) == 5 * 5 / 2
    assert [k for _, k in source.asked] == [5, 5]


@pytest.mark.parametrize("method", ESTIMATORS.members)
def test_no_estimate_is_below_the_documents_seen(method):
    assert estimate(method, Scripted({"cat": "0ab", "dog": "0ab"}), sample_of("cat", "dog", "dog")) == 5
    assert estimate(method, Scripted({}), sample_of()) == 0


@pytest.mark.parametrize(
    ("method", "captures", "size"),
    [
        ("capture-history", "abc bcde aefgh h", (4 * 9 + 5 * 25 + 1 * 64) / (2 * 3 + 2 * 5 + 1 * 8)),
        ("capture-recapture", "abc bcde aefgh h", 7 * 5 / 4),
        ("multiple-capture-recapture", "abc bcde aefgh h", (12 + 15 + 3 + 20 + 4 + 5) / (2 + 1 + 1 + 1)),
        # With no recapture, they reckon as if there had been one.
        ("capture-history", "abc de", 2 * 9 / 5),
        ("capture-recapture", "abc de", 6),
        ("multiple-capture-recapture", "abc de", 6),
    ],
)
def test_estimates_from_captures(method, captures, size):
    assert ESTIMATORS.parse(method).from_captures(list(map(set, captures.split()))) == pytest.approx(size)


def test_sample_resample_on_a_simulated_source():
    source = toy.source(["time"] * 40)
    assert (
        ESTIMATORS.parse("sample-resample").estimate(
            source, sampled_by_name(source, 4), np.random.default_rng(0)
        )
        == 40
    )


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("capture-history", (2 * 4 + 3 * 9) / (2 + 3)),
        ("capture-recapture", 4 * 2 / 1),
        ("multiple-capture-recapture", 16 / 2),
    ],
)
def test_captures(name, size):
    assert ESTIMATORS.parse(name).from_captures([set("ab"), set("bc"), set("ade")]) == pytest.approx(size)


def test_heterogeneous_capture_of_equal_lengths():
    # Two queries catch 5 documents 6 times: 2p / (1 − (1 − p)²) = 6/5, so p = 1/3 and P = 5/9.
    texts = ["p q", "p x", "p x", "p x", "q x"]
    assert checked_size("heterogeneous-capture", Shelf(texts), sample_of("p q")) == pytest.approx(9, rel=1e-3)
    assert checked_size("heterogeneous-capture", Locked(texts), sample_of("p q")) == pytest.approx(
        9, rel=1e-3
    )


def test_heterogeneous_capture_against_a_search_over_a_grid():
    texts = ["p q r x x x x x x", "p q x x x x", "p r", "q x x", "p", "r", "q", "r x"]
    x = np.log([10, 7, 3, 4, 2, 2, 2, 3])
    caught = np.array([3, 2, 2, 1, 1, 1, 1, 1])
    a, b = (axis.reshape(-1, 1) for axis in np.meshgrid(np.arange(-2, 0, 0.01), np.arange(0, 2, 0.01)))
    p = 1 / (1 + np.exp(-a - b * (x - x.mean()) / x.std()))
    ever = 1 - (1 - p) ** 3
    posterior = (p**caught * (1 - p) ** (3 - caught) / ever).prod(axis=1) * np.exp(-(b.ravel() ** 2) / 2)
    source = Shelf(texts)
    sample = sample_of()
    sample.add(Document("uncaught", "p q r"), "")
    found = checked_size("heterogeneous-capture", source, sample)
    assert found == pytest.approx((1 / ever[posterior.argmax()]).sum(), rel=0.01)
    assert (source.meter.searches, source.meter.downloads) == (3, 8)


def test_heterogeneous_capture_with_little_to_go_on():
    assert checked_size("heterogeneous-capture", Shelf([]), sample_of()) == 0
    assert 3 <= checked_size("heterogeneous-capture", Shelf(["p", "q", "q"]), sample_of("p q")) <= 4
    assert 2 <= checked_size("heterogeneous-capture", Shelf(["p q", "p q r"]), sample_of("p q")) <= 3


def test_heterogeneous_capture_sees_the_short_documents_that_capture_history_misses():
    source = Shelf(LARGE)
    sample = sampled_by(source, "qbs", 50)
    assert checked_size("capture-history:depth=50,queries=30", source, sample) < 450
    assert 500 < checked_size("heterogeneous-capture:depth=50,queries=30", source, sample) < 750

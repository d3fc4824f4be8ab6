import numpy as np
import pytest

from pipeline.core.source import Document
from pipeline.sampling.allocation import share_budget
from pipeline.sampling.base import ESTIMATORS, PROBES, STOPPING, Sample
from pipeline.sampling.qbs import SamplingPlan, sample_source
from tests import toy

CHAIN = [f"time w{n} w{n + 1}" for n in range(12)]


def sampled(source, size=300, probes="random", stopping="fixed"):
    return sample_source(
        source, SamplingPlan(size, 0, toy.ANALYZER, PROBES.parse(probes), STOPPING.parse(stopping))
    )


def test_a_small_collection_is_exhausted_and_metered():
    source = toy.source(CHAIN)
    sample = sampled(source)
    assert len(sample.documents) == source.meter.downloads == 12
    assert source.meter.searches == len(sample.probes)


@pytest.mark.parametrize(("strategy", "word"), [("df", "wide"), ("ctf", "cat"), ("avg-tf", "dense")])
def test_the_next_probe(strategy, word):
    sample = Sample(toy.ANALYZER)
    for text in ("wide cat cat cat", "wide cat cat cat", "wide dense dense dense dense"):
        sample.add(Document("", text), "")
    probes = PROBES.parse(strategy).probes(sample, np.random.default_rng(0))
    next(probes)  # A common word starts it off.
    assert next(probes) == word


@pytest.mark.parametrize(("strategy", "asked"), [("words", {"w1", "w5", "w9"}), ("log", {"w1 w5", "w9"})])
def test_probes_from_a_file(tmp_path, strategy, asked):
    (tmp_path / "f").write_text("w1 w5\nw9\n")
    assert {
        probe.word for probe in sampled(toy.source(CHAIN), probes=f"{strategy}:file={tmp_path}/f").probes
    } == asked


def test_adaptive_stopping(tmp_path):
    # The vocabulary is 4 words after two documents and 6 after four; "time" stays a third of the text.
    (tmp_path / "f").write_text("time")
    for rule, stops in (
        ("vocabulary:growth=0.6", True),
        ("vocabulary:growth=0.01", False),
        (f"likelihood:file={tmp_path}/f", True),
    ):
        assert (len(sampled(toy.source(CHAIN), stopping=f"{rule},step=2").documents) == 4) == stops


def test_sample_resample():
    source = toy.source(["time"] * 40)
    assert (
        ESTIMATORS.parse("sample-resample").estimate(source, sampled(source, 4), np.random.default_rng(0))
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


def test_a_budget_is_shared_whole():
    assert share_budget(13, {"a": 64, "b": 26, "c": 10}) == {"a": 7, "b": 4, "c": 2}

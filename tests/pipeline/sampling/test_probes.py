"""Probe strategies."""

from itertools import islice

import numpy as np
import pytest

from pipeline.core.source import Document
from pipeline.sampling.base import (
    PROBES,
    Sample,
)
from tests import toy
from tests.pipeline.sampling.sources import CHAIN, sample_of, sampled_by_name


def test_random_probes_try_each_sampled_word_once_before_another_common_one():
    sample = sample_of("ant bee cow doe elk fox")
    probes = PROBES.parse("random").probes(sample, np.random.default_rng(0))
    first = next(probes)
    own = list(islice(probes, 6))
    assert sorted(own) == sample.words
    assert own not in (sample.words, sample.words[::-1])
    sample.add(Document("", "ant gnu"), "")
    assert next(probes) == "gnu"
    assert not {first, *sample.words} & set(probes)


@pytest.mark.parametrize(
    ("strategy", "order"), [("df", "ant cow bee"), ("ctf", "cow bee ant"), ("avg-tf", "bee cow ant")]
)
def test_the_order_of_greedy_probes(strategy, order):
    sample = sample_of("ant bee bee bee bee cow", "ant cow cow cow cow", "ant")
    probes = PROBES.parse(strategy).probes(sample, np.random.default_rng(0))
    assert list(islice(probes, 1, 4)) == order.split()


def test_a_word_list_is_shuffled_without_repeats(tmp_path):
    words = ["ant", "bee", "cow", "doe", "elk"]
    (tmp_path / "f").write_text("Ant bee\ncow the ant\ndoe\nelk\n")
    probes = list(PROBES.parse(f"words:file={tmp_path}/f").probes(sample_of(), np.random.default_rng(0)))
    assert sorted(probes) == words != probes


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
        probe.word
        for probe in sampled_by_name(toy.source(CHAIN), probes=f"{strategy}:file={tmp_path}/f").probes
    } == asked

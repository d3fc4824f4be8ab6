"""Sampling, stopping and size estimates on sources whose every answer is written out."""

from itertools import islice
from math import log

import numpy as np
import pytest

from pipeline.core.errors import DocumentUnavailable, InputError
from pipeline.core.source import Document, Results, Source
from pipeline.retrieval.analysis import Analyzer
from pipeline.sampling.allocation import share_budget
from pipeline.sampling.base import (
    ESTIMATORS,
    PROBES,
    STOPPING,
    Probe,
    ProbeStrategy,
    Sample,
    predictive_likelihood,
)
from pipeline.sampling.qbs import SamplingPlan, sample_source
from tests import toy


class Scripted(Source):
    """Answers a word with the ids given for it, one character each. `x` cannot be fetched."""

    def __init__(self, answers, totals=None, name="scripted"):
        super().__init__(name)
        self.answers = answers
        self.totals = totals or {}
        self.asked = []

    def _search(self, query, k):
        self.asked.append((query, k))
        ids = list(self.answers.get(query, "")[:k])
        return Results(ids, total=self.totals.get(query), identities=[id.upper() for id in ids])

    def _fetch(self, id):
        if id == "x":
            raise DocumentUnavailable("gone")
        return Document(id, f"the word{id}")


class Listed(ProbeStrategy):
    words: str = ""

    def probes(self, sample, random):
        return self.words.split()


def sampled(source, words, size=300, analyzer=toy.ANALYZER, **options):
    return sample_source(source, SamplingPlan(size, 0, analyzer, Listed(words=words), **options))


def sample_of(*texts):
    sample = Sample(toy.ANALYZER)
    for number, text in enumerate(texts):
        sample.add(Document(str(number), text), f"same-{number}")
    return sample


def estimate(method, source, sample):
    return ESTIMATORS.parse(method).estimate(source, sample, np.random.default_rng(0))


def test_a_sample_counts_words_once_by_document_and_every_time_in_all():
    sample = sample_of("Cats chase the cats", "dogs chase dogs dogs", "chase")
    assert sample.words == ["cats", "chase", "dogs"]
    assert sample.df == {"cats": 1, "chase": 3, "dogs": 1}
    assert sample.ctf == {"cats": 2, "chase": 3, "dogs": 3}
    assert sample.vocabulary_sizes == [2, 3, 3]
    assert sample.identities == ["same-0", "same-1", "same-2"]


def test_a_probe_takes_four_documents_and_skips_the_seen_and_the_gone():
    source = Scripted({"one": "abcdefg", "two": "bxhij"}, {"one": 7})
    sample = sampled(source, "one two")
    assert sample.identities == list("ABCDHI")
    assert sample.probes == [Probe("one", list("abcd"), 7), Probe("two", list("bxhi"), None)]
    assert source.meter.downloads == 7


def test_sampling_ends_at_the_size_within_a_probe():
    source = Scripted({"one": "abc", "two": "defg", "three": "h"})
    assert sampled(source, "one two three", size=5).identities == list("ABCDE")
    assert (source.meter.searches, source.meter.downloads) == (2, 5)


@pytest.mark.parametrize(("lead", "searches"), [("", 200), ("none " * 199 + "one ", 400)])
def test_sampling_ends_after_200_fruitless_probes_in_a_row(lead, searches):
    source = Scripted({"one": "a"})
    sample = sampled(source, lead + "none " * 300)
    assert len(sample.probes) == source.meter.searches == searches


def test_sampling_ends_when_the_rule_is_met():
    # Each document adds one word: 4 words after 2 is a growth of 1, and 6 after 4 one of 0.5.
    source = Scripted({"one": "abcd", "two": "efgh"})
    stopping = STOPPING.parse("vocabulary:step=2,growth=1")
    assert sampled(source, "one two", stopping=stopping).identities == list("ABCDEF")


def test_the_plans_language_decides_what_a_word_is():
    assert sampled(Scripted({"one": "a"}), "one", analyzer=Analyzer("none")).words == ["the", "worda"]


def test_probes_follow_the_seed_and_the_sources_name():
    def asked(seed, name):
        source = Scripted({}, name=name)
        sample_source(source, SamplingPlan(5, seed, toy.ANALYZER))
        return tuple(source.asked)

    assert asked(1, "a") == asked(1, "a")
    assert len({asked(1, "a"), asked(2, "a"), asked(1, "b")}) == 3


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


@pytest.mark.parametrize(
    ("counts", "asked", "expected"),
    [
        ({"a": 3, "b": 1}, "abaz", (2 * log(3 / 4) + log(1 / 4) + log(1e-7)) / 4),
        ({}, "a", log(1e-7)),
        ({"a": 3}, "", 0),
    ],
)
def test_predictive_likelihood(counts, asked, expected):
    assert predictive_likelihood(counts, asked) == pytest.approx(expected)


PETS = ("cats cats dog", "cats dog", "cats bird", "cat", "fish")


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


@pytest.mark.parametrize(
    ("total", "sizes", "expected"),
    [
        (14, [17, 46, 29, 8], [3, 5, 4, 2]),  # Of 10: 1.7, 4.6, 2.9 and 0.8.
        (13, [0, 1, 8], [2, 2, 9]),
        (50, [1, 3] * 20, [1, 2] * 10 + [1, 1] * 10),
    ],
)
def test_a_budget_goes_by_largest_remainder(total, sizes, expected):
    assert share_budget(total, dict(enumerate(sizes))) == dict(enumerate(expected))


@pytest.mark.parametrize(
    ("family", "allowed", "refused", "rule"),
    [
        (ESTIMATORS, "sample-resample:words=1", "words=0", "words must be positive"),
        (
            ESTIMATORS,
            "capture-history:queries=2,depth=1",
            "queries=1 depth=0",
            "queries must be above 1, and depth positive",
        ),
        (STOPPING, "vocabulary:step=1", "step=0 growth=0", "step and growth must be positive"),
        (
            STOPPING,
            "likelihood:file=log,step=1",
            "file=none file=log,step=0",
            "needs file=PATH of a query log, and step > 0",
        ),
        (PROBES, "words:file=log", "file=none", "name an existing file, with file=PATH"),
    ],
)
def test_the_limits_of_arguments(tmp_path, monkeypatch, family, allowed, refused, rule):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "log").write_text("cat")
    name = family.parse(allowed).name
    for arguments in refused.split():
        with pytest.raises(InputError, match=f": {rule}$"):
            family.parse(f"{name}:{arguments}")

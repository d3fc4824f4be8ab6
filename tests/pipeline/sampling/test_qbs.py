"""Query-based sampling."""

import pytest

from pipeline.retrieval.analysis import Analyzer
from pipeline.sampling.base import (
    STOPPING,
    Probe,
)
from pipeline.sampling.qbs import SamplingPlan, sample_source
from tests import toy
from tests.pipeline.sampling.sources import CHAIN, Listed, Scripted, sampled_by_name


def probed_with(source, words, size=300, analyzer=toy.ANALYZER, **options):
    return sample_source(source, SamplingPlan(size, 0, analyzer, Listed(words=words), **options))


def test_a_probe_takes_four_documents_and_skips_the_seen_and_the_gone():
    source = Scripted({"one": "abcdefg", "two": "bxhij"}, {"one": 7})
    sample = probed_with(source, "one two")
    assert sample.identities == list("ABCDHI")
    assert sample.probes == [Probe("one", list("abcd"), 7), Probe("two", list("bxhi"), None)]
    assert source.meter.downloads == 7


def test_sampling_ends_at_the_size_within_a_probe():
    source = Scripted({"one": "abc", "two": "defg", "three": "h"})
    assert probed_with(source, "one two three", size=5).identities == list("ABCDE")
    assert (source.meter.searches, source.meter.downloads) == (2, 5)


@pytest.mark.parametrize(("lead", "searches"), [("", 200), ("none " * 199 + "one ", 400)])
def test_sampling_ends_after_200_fruitless_probes_in_a_row(lead, searches):
    source = Scripted({"one": "a"})
    sample = probed_with(source, lead + "none " * 300)
    assert len(sample.probes) == source.meter.searches == searches


def test_sampling_ends_when_the_rule_is_met():
    # Each document adds one word: 4 words after 2 is a growth of 1, and 6 after 4 one of 0.5.
    source = Scripted({"one": "abcd", "two": "efgh"})
    stopping = STOPPING.parse("vocabulary:step=2,growth=1")
    assert probed_with(source, "one two", stopping=stopping).identities == list("ABCDEF")


def test_the_plans_language_decides_what_a_word_is():
    assert probed_with(Scripted({"one": "a"}), "one", analyzer=Analyzer("none")).words == ["the", "worda"]


def test_probes_follow_the_seed_and_the_sources_name():
    def asked(seed, name):
        source = Scripted({}, name=name)
        sample_source(source, SamplingPlan(5, seed, toy.ANALYZER))
        return tuple(source.asked)

    assert asked(1, "a") == asked(1, "a")
    assert len({asked(1, "a"), asked(2, "a"), asked(1, "b")}) == 3


def test_a_small_collection_is_exhausted_and_metered():
    source = toy.source(CHAIN)
    sample = sampled_by_name(source)
    assert len(sample.documents) == source.meter.downloads == 12
    assert source.meter.searches == len(sample.probes)

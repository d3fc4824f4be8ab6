"""Training queries that are made from documents."""

from collections import Counter
from unittest.mock import Mock

from pipeline.core.errors import DocumentUnavailable
from pipeline.core.source import Document, Results
from pipeline.learning.generated_queries import generate_query
from tests import toy

WORDS = [f"w{number:03}" for number in range(150)]


def source(ids, texts, identities=None):
    found = Results(ids, identities=identities)
    return Mock(search=Mock(return_value=found), fetch=Mock(side_effect=lambda id: Document(id, texts[id])))


def test_a_query_is_two_to_six_of_the_first_hundred_words_in_their_order():
    summary = toy.summary({"a": ["cat"]}, [5])
    engine = source(["new"], {"new": " ".join(WORDS)})
    queries = [generate_query(number, summary, lambda name: engine, 0).split() for number in range(200)]
    assert {len(words) for words in queries} == {2, 3, 4, 5, 6}
    assert all(words == sorted(set(words)) for words in queries)
    assert max(word for words in queries for word in words) == WORDS[99]
    engine.search.assert_called_with("cat", 20)
    again = [generate_query(0, summary, lambda name: engine, seed).split() for seed in (0, 1)]
    assert again[0] == queries[0] != again[1]


def test_sources_are_drawn_by_their_sizes_and_probed_with_their_own_words():
    summary = toy.summary({"a": ["cat dog"], "b": ["owl", "the"]}, [10, 60])
    engines = {name: source(["new"], {"new": name + "x"}) for name in "ab"}
    drawn = Counter(generate_query(number, summary, engines.get, 0) for number in range(200))
    assert 2 < drawn["bx"] / drawn["ax"] < 4.5  # Half of b's documents give no probe, so 30 to 10.
    assert drawn[""] < 10
    assert {call.args[0] for call in engines["a"].search.mock_calls} == {"cat", "dog"}


def test_an_unsampled_result_is_preferred_and_a_sampled_one_will_do():
    summary = toy.summary({"a": ["cat", "dog"]}, [5])
    sampled = summary.csi._documents["identity"].to_pylist()
    texts = {"1": "one", "2": "two", "3": "three"}

    def made(identities):
        engine = source(list(texts)[: len(identities)], texts, identities)
        return {generate_query(number, summary, lambda name: engine, 0) for number in range(20)}

    assert made([*sampled, "new"]) == {"three"}
    assert made(sampled) == {"one", "two"}


def test_it_gives_up_after_five_probes():
    summary = toy.summary({"a": ["cat"]}, [5])
    refusing = source(["new"], {})
    refusing.fetch.side_effect = DocumentUnavailable("gone")
    for engine in (source([], {}), source(["new"], {"new": "the"}), refusing):
        assert generate_query(0, summary, {"a": engine}.get, 0) == ""
        assert engine.search.call_count == 5

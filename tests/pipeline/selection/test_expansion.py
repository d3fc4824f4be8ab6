"""Words from the CSI, against offer weights worked out by hand."""

import math

import pytest

from pipeline.core.errors import InputError
from pipeline.selection.expansion import EXPANSIONS, Expansion, _offer_weight, added_words, expanded_text
from tests import toy

SAMPLES = {
    "a": [
        "cat ponies running time",
        "cat cat ponies pony time",
        "cats running runs running time yak",
        "time",
    ],
    "b": ["cat whales time", "cat whales running time", "time fish", "time bird", "time running"],
    "c": ["cat frog"],
    "d": [],
}
SUMMARY = toy.summary(SAMPLES, [40, 9, 70, 0])


def added(method, text, summary=SUMMARY):
    return added_words(EXPANSIONS.make(method), toy.ANALYZER.query(text), summary, summary.collections)


def test_the_offer_weight():
    assert _offer_weight(3, 6, 4, 10) == pytest.approx(3 * math.log(3.5 * 3.5 / (1.5 * 3.5)))
    assert _offer_weight(2, 3, 7, 20) == pytest.approx(2 * math.log(2.5 * 12.5 / (5.5 * 1.5)))


def test_global_sends_all_the_same_surface_words():
    # R = 6, N = 10. run: 3 ln(7/3) = 2.54; poni and whale: 2 ln 5 = 3.22; time: 5 ln(11/27) < 0; yak: r = 1.
    assert added("global:words=9", "cat") == dict.fromkeys("abcd", "ponies whales running")
    assert added("global:words=1", "cat")["a"] == "ponies"


def test_local_reads_each_collections_own_sample():
    # In a, R = 3. poni: 2 ln 25; run: 2 ln(11/3); time: 3 ln(21/13). In b, R = 2. time: 2 ln 1 = 0.
    assert added("local", "cat") == {"a": "ponies running time", "b": "whales", "c": "", "d": ""}


def test_only_the_best_documents_are_read():
    assert added("global:documents=2,words=1", "cat whales")["a"] == ""
    assert added("global:words=1", "cat whales")["a"] == "ponies"
    assert added("local:documents=2,words=1", "cat running yak")["a"] == ""


@pytest.mark.parametrize("method", EXPANSIONS.members)
@pytest.mark.parametrize("text", ["the", "zebra", ""])
def test_nothing_is_added_without_evidence(method, text):
    assert not any(added(method, text).values())
    assert added(method, "cat", toy.summary({"a": []}, [0])) == {"a": ""}


def test_added_words_leave_the_typed_terms_as_they_were():
    assert toy.ANALYZER.terms(expanded_text("WHO OWNS CATS", "ponies")) == [
        *toy.ANALYZER.terms("WHO OWNS CATS"),
        "poni",
    ]
    assert expanded_text("WHO OWNS CATS", "") == "WHO OWNS CATS"


def test_a_users_expansion_is_checked():
    class Flat(Expansion):
        def words_for(self, query, summary, collections):
            return ["dog"] * len(collections)

    with pytest.raises(InputError, match="a list of words for each collection"):
        added(Flat, "cat")

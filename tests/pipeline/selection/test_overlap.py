"""The selectors that avoid overlap, on uneven samples whose overlap is worked out by hand."""

import numpy as np
import pyarrow as pa
import pytest

from pipeline.core.errors import InputError
from pipeline.core.source import Results
from pipeline.selection.base import SELECTORS, SelectionRequest, checked_selection
from pipeline.selection.overlap.estimates import shares_by_duplicates, shares_by_membership
from pipeline.selection.probing.prober import Prober
from pipeline.summaries.building import summarize
from tests import toy
from tests.pipeline.selection import uneven

# A document is named by its last word. A sampled one stands for 4, 2, 1 and 3.
SAMPLES = {
    "a": ["cat one", "cat two", "cat three", "dog four", "dog five"],
    "b": ["cat one", "cat six", "cat seven", "cat eight", "dog nine"],
    "c": ["cat two", "cat six", "cat ten", "cat eleven", "cat twelve", "dog nine", "dog owl", "dog elk"],
    "d": ["cat fox", "dog hen"],
}
SIZES = [20, 10, 8, 6]
REDDE = np.array([3 * 4, 4 * 2, 5 * 1, 1 * 3]) / 28


def document(collection, content):
    """`content` is a text, or a title, a bar and a text."""
    title, _, text = content.rpartition("|")
    return {"collection": collection, "identity": content.rpartition(" ")[2], "title": title, "text": text}


def summary(samples=SAMPLES, sizes=SIZES):
    rows = [document(name, content) for name, contents in samples.items() for content in contents]
    described = [
        {"collection": name, "documents": len(texts), "size": size}
        for (name, texts), size in zip(samples.items(), sizes, strict=True)
    ]
    return summarize(pa.Table.from_pylist(rows), described, "english")


def select(method, text="cat", k=3, known=None, prober=None):
    request = SelectionRequest(toy.ANALYZER.query(text), known or summary(), k, prober=prober)
    return checked_selection(SELECTORS.parse(method), request)


def test_duplicates_are_scaled_by_both_samples():
    ab, ac, bc = 1 * 4 * 2, 1 * 4 * 1, 2 * 2 * 1
    expected = [[0, ab / 10, ac / 8, 0], [ab / 20, 0, bc / 8, 0], [ac / 20, bc / 10, 0, 0], [0, 0, 0, 0]]
    assert shares_by_duplicates(summary()) == pytest.approx(np.array(expected))


def test_no_more_is_shared_than_the_smaller_holds():
    known = summary({"a": ["cat one"], "b": ["cat one"], "c": []}, [50, 20, 0])
    assert shares_by_duplicates(known).tolist() == [[0, 1, 0], [0.4, 0, 0], [0, 0, 0]]


def test_a_repeat_within_a_sample_and_nameless_documents_are_no_overlap():
    known = summary({"a": ["cat one", "cat one", ""], "b": ["cat one", "", "dog two", "dog six"]}, [3, 4])
    assert shares_by_duplicates(known) == pytest.approx(np.array([[0, 1 / 4], [1 / 3, 0]]))


def test_titles_tell_equal_texts_apart():
    samples = {
        "a": ["cat|Naur", "dog|Naur", "owl|", "elk|"],
        "b": ["hen|Naur", "dog|Naur", "owl|", "fox|", "ox"],
    }
    assert shares_by_duplicates(summary(samples, [4, 5])) == pytest.approx(np.array([[0, 2 / 5], [2 / 4, 0]]))


def test_relax():
    # After a: b is 8 · 0.2, c 5 · 0.5 and d 3. Then d, which shares nothing, and c, which holds 0.4 of b.
    selection = select("relax:ratio=1")
    assert (selection.order.tolist(), selection.chosen) == ([0, 3, 2, 1], 3)
    assert selection.scores == pytest.approx(np.array([12, 8 * 0.2 * 0.6, 2.5, 3]) / 28)


def test_of_collections_without_a_vote_relax_takes_the_new_one_first():
    known = summary(
        {"a": ["cat cat one", "dog two"], "b": ["dog two", "cat elk six"], "c": ["owl"]}, [9, 9, 9]
    )
    assert select("redde", known=known).order.tolist() == [0, 1, 2]
    assert select("relax", known=known).order.tolist() == [0, 2, 1]


@pytest.mark.parametrize(
    ("threshold", "order", "kept"),
    [(0.3, [0, 3, 1, 2], [1, 0, 0, 1]), (0.5, [0, 2, 3, 1], [1, 0, 1, 1]), (0.8, [0, 1, 2, 3], [1, 1, 1, 1])],
)
def test_f_redde(threshold, order, kept):
    selection = select(f"f-redde:ratio=1,threshold={threshold}")
    assert (selection.order.tolist(), selection.chosen) == (order, min(sum(kept), 3))
    assert selection.scores == pytest.approx(REDDE * kept)


def test_a_dropped_collection_drops_no_other():
    known = summary(
        {"a": ["cat one", "cat two", "cat six"], "b": ["cat one", "cat ten"], "c": ["cat ten"]}, [3, 2, 1]
    )
    assert select("f-redde:ratio=1", known=known).order.tolist() == [0, 2, 1]


@pytest.mark.parametrize("method", ["relax", "f-redde", "multi-objective"])
def test_without_overlap_the_order_is_that_of_redde(method):
    assert (
        uneven.select(f"{method}:ratio=0.3").order.tolist() == uneven.select("redde:ratio=0.3").order.tolist()
    )


@pytest.mark.parametrize(
    "content",
    ["a 4 0.2 1\nb 1 0 5\nc 0 0.4\n", "Seconds,Source,Result,Request\n1,a,0.2,4\n5,b,0,1\n,c,0.4,0\n"],
)
def test_multi_objective(content, tmp_path):
    (tmp_path / "costs").write_text(content)
    weights = "time=0.3,price=0.6,duplication=0.2,results=5"
    selection = select(f"multi-objective:ratio=1,{weights},file={tmp_path}/costs")
    # Prices are 5, 1, 2 and 0. The order is a, d, b, c: a holds 0.8 of b, and a and b each half of c.
    expected = [
        1 - 0.3 * 1 / 5 - 0.6,
        8 / 12 - 0.3 - 0.6 * 1 / 5 - 0.2 * 0.8,
        5 / 12 - 0.6 * 2 / 5 - 0.2 * 0.75,
        3 / 12,
    ]
    assert selection.order.tolist() == [0, 3, 1, 2]
    assert selection.scores == pytest.approx(expected)


def test_edited_prices_are_read_again(tmp_path):
    method = f"multi-objective:price=9,file={tmp_path}/costs"
    for content, dearest in (("a 1 0\n", 0), ("d 10 0\n", 3)):
        (tmp_path / "costs").write_text(content)
        assert select(method).order[-1] == dearest


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a 1 1 -2", "line 1: a cost is a number from 0 up"),
        ("a 1 1 1 1", "perhaps the seconds"),
        ("e 1 1", "'e'"),
    ],
)
def test_bad_prices_are_refused(content, message, tmp_path):
    (tmp_path / "costs").write_text(content + "\n")
    with pytest.raises(InputError, match=message):
        select(f"multi-objective:file={tmp_path}/costs")


@pytest.mark.parametrize(
    "method",
    ["f-redde:threshold=2", "relax:ratio=0", "multi-objective:time=-1", "multi-objective:file=absent"],
)
def test_impossible_parameters_are_refused(method):
    with pytest.raises(InputError, match=method):
        SELECTORS.parse(method)


def prober(held, asked):
    """Engines that return each of the `held` documents whose name is in the query."""

    def send(pairs, depth):
        asked.extend(query for name, query in pairs if name == "a")
        return [
            Results(["unsampled", *set(query.split()) & set(held[name].split())]) for name, query in pairs
        ]

    return Prober(list(held), send, toy.ANALYZER)


HELD = {"a": "one two three six", "b": "one six two", "c": "two ten seven", "d": "fox one two three"}


def test_membership_counts_the_tests_that_the_own_collection_passes():
    asked = []
    request = SelectionRequest(toy.ANALYZER.query("cat"), summary(), 1, prober=prober(HELD, asked))
    shares = shares_by_membership(request, np.array([0, 1]))
    assert asked == ["one cat", "two cat", "three cat", "one cat", "six cat", "seven cat"]
    # b does not return its own "seven", so two of its tests count, and c gets nothing for returning it.
    expected = [[0, 2 / 2, 0, 0], [2 / 3, 0, 0, 0], [1 / 3, 0, 0, 0], [3 / 3, 1 / 2, 0, 0]]
    assert shares == pytest.approx(np.array(expected))


def test_relax_by_membership_tests_twice_as_many_as_it_asks():
    probing = prober(HELD, [])
    selection = select("relax:ratio=1,membership=true", k=1, prober=probing)
    assert selection.scores == pytest.approx(REDDE * [1, 0, 1, 1])
    assert probing.sent == 2 * 3 * 4

"""The selectors that use topics, against arithmetic in plain Python."""

from math import log

import pytest

from tests.pipeline.selection import uneven
from tests.pipeline.selection.uneven import KNOWN, SAMPLES, ctf, length, select


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "topics.csv"

    def write(rows):
        path.write_text("topic,collections\n" + rows.replace(" ", "\n"))
        return path

    return write


def ranked(selection, names=SAMPLES):
    return "".join(list(names)[at] for at in selection.order)


# For `cat`, cori ranks a (df 5), b and c (4), e (2), d (1), then the rest. Summed, Y has 9 and X has 7;
# within Y, Y/1 has 5 and Y/2 has 4. All have one length, but for the longer c.
DFS = {"a": 5, "b": 4, "c": 4, "d": 1, "e": 2, "f": 0, "g": 0, "h": 0}
CATS = {name: ["cat"] * df + ["dog"] * (6 - df + (name == "c")) for name, df in DFS.items()}
NESTED = "X,a;e;f;h Y/1,c;d Y/2,b;g"


@pytest.mark.parametrize(
    ("rows", "text", "k", "expected"),
    [
        (NESTED, "cat", 2, "cdbgaefh"),
        (NESTED, "cat", 4, "cdbgaefh"),
        (NESTED, "cat", 5, "bcdgaefh"),  # Y is too small to choose within.
        (NESTED, "zebra", 2, "abcdefgh"),
        ("X,e;d Y,f", "cat", 2, "abcedfgh"),  # In no topic, a beats X.
        ("X,a;f Y,b;c Z,d;e", "cat", 1, "bcaedfgh"),
    ],
)
def test_hierarchical_goes_down_by_summed_statistics(file, rows, text, k, expected):
    arguments = (text, k, CATS, [50] * 8)
    selection = select(f"hierarchical:file={file(rows)}", *arguments)
    assert ranked(selection, CATS) == expected
    assert selection.scores.tolist() == select("cori", *arguments).scores.tolist()


def test_hierarchical_counts_a_topic_s_length_against_it(file):
    samples = {"a": ["cat", "cat", "cat"], "b": ["dog " * 90], "c": ["cat", "cat"], "d": ["dog"]}
    # 3 / (3 + 50 + 150·93/48) is below 2 / (2 + 50 + 150·3/48).
    assert ranked(select(f"hierarchical:file={file('X,a;b Y,c;d')}", "cat", 2, samples, [9] * 4)) == "cdab"


def share(term, names):
    return sum(ctf(term, name) for name in names) / sum(map(length, names))


def likelihood(model):
    return sum(repeats * log(model(term) / 2 + share(term, ["all"]) / 2) for term, repeats in KNOWN.items())


@pytest.mark.parametrize(("k", "breadth", "kept"), [(1, 1, "b"), (1, 2, "bad"), (2, 2, "badce")])
def test_two_stage_keeps_the_best_topics_and_smooths_by_them(file, k, breadth, kept):
    topics = {"a": "ad", "b": "b", "c": "ce", "d": "ad", "e": "ce"}
    by_topic = {names: likelihood(lambda term, names=names: share(term, names)) for names in topics.values()}
    assert sorted(by_topic, key=by_topic.get, reverse=True) == ["b", "ad", "ce"]
    scores = {
        name: likelihood(lambda term, name=name: 0.7 * share(term, name) + 0.3 * share(term, topics[name]))
        for name in SAMPLES
    }
    method = f"two-stage-lm:file={file('X/1,a;d X/2,c;e')},topic_weight=0.3,breadth={breadth}"
    selection = select(method, k=k)
    assert selection.scores == pytest.approx(list(scores.values()))
    assert ranked(selection) == "".join(sorted(SAMPLES, key=lambda name: (name not in kept, -scores[name])))


def test_cluster_lm_scores_a_collection_by_its_best_cluster():
    samples = {
        "mixed": ["cat dog", "oil gas gas", "cat cat dog", "oil gas", "gas oil oil oil"],
        "even": ["cat oil", "dog gas cat"],
        "empty": [],
    }
    cat, dog = 5 / 19, 3 / 19
    expected = [
        2 * log((3 / 5 + cat) / 2) + log((2 / 5 + dog) / 2),
        2 * log((2 / 5 + cat) / 2) + log((1 / 5 + dog) / 2),
        2 * log(cat / 2) + log(dog / 2),
    ]
    selection = select("cluster-lm:documents=3", "cat dog cat zebra", 1, samples, [70, 9, 0])
    assert selection.scores == pytest.approx(expected)


def test_cluster_lm_with_one_cluster_each_is_lm():
    assert select("cluster-lm:documents=7").scores == pytest.approx(list(map(uneven.likelihood, SAMPLES)))

import doctest
from math import hypot, log

import pytest

from pipeline.retrieval import analysis
from pipeline.retrieval.engine import SparseEngine
from pipeline.retrieval.snippets import snippet
from pipeline.retrieval.tantivy_engine import TantivyEngine, build_tantivy
from tests import toy

TEXTS = ["cats cat dog", "dog", "the fish bird"]


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("inquery", 0.4 + 0.6 * (2 / (2 + 0.5 + 1.5 * 3 / 2)) * log(3.5) / log(4) / 2),
        ("lm", log(0.5 * 2 / 3 + 0.5 * 2 / 6) + log(0.5 * 0.5 / 6)),
        ("vsm", (1 + log(2)) / hypot(1 + log(2), 1)),
    ],
)
def test_scores_with_one_unseen_term(model, expected):
    rows, scores, total = SparseEngine(toy.index(TEXTS), model).search(toy.ANALYZER.query("cat zebra"), 5)
    assert (list(rows), total) == ([0], 1)
    assert scores[0] == pytest.approx(expected)


@pytest.mark.parametrize("text", ["dog's -cat: cat", "the"])
def test_our_bm25_is_tantivys(tmp_path, text):
    build_tantivy(tmp_path, toy.counts(TEXTS))
    query = toy.ANALYZER.query(text)
    ours, theirs = (
        SparseEngine(toy.index(TEXTS), "bm25").search(query, 5),
        TantivyEngine(tmp_path).search(query, 5),
    )
    assert list(ours[0]) == list(theirs[0])
    assert ours[1] == pytest.approx(theirs[1], rel=1e-5)


@pytest.mark.parametrize("model", ["inquery", "lm", "bm25"])
def test_a_download_scores_as_it_would_in_the_sample(model):
    csi, query = toy.summary({"a": TEXTS}, [3], model).csi, toy.ANALYZER.query("cat dog dog")
    assert csi.score_texts(query, TEXTS) == pytest.approx(csi.scores(query))


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("study of cafés", "(Studies) at café-bars 10"),
        ("cat", "cats 1 2 3"),
        ("catalogues", "4 5 catalogue 6"),
        ("the", "cats 1 2 3"),
    ],
)
def test_a_snippet_is_the_first_window_with_most_query_terms(query, expected):
    text = "cats 1 2 3 studying 4 5 catalogue 6 7 8 9 (Studies) at\ncafé-bars 10 11"
    assert snippet(text, query, toy.ANALYZER, 4) == expected


def test_the_examples_of_analysis_show_their_real_output():
    outcome = doctest.testmod(analysis)
    assert outcome.attempted and not outcome.failed

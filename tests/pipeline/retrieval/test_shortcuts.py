"""Each fast way gives just what the plain way does, ties and all."""

from collections import Counter

import numpy as np
import pyarrow as pa
import pytest
import scipy

from pipeline.core.arrays import falling_order, top
from pipeline.core.source import Document
from pipeline.partitioning import spherical_kmeans as spherical
from pipeline.partitioning.spherical_kmeans import (
    fill_empty_clusters,
    fitted_centres,
    nearest,
    tf_idf_vectors,
)
from pipeline.retrieval import counts as counting
from pipeline.retrieval import single_term
from pipeline.retrieval.analysis import tantivy_analyzer
from pipeline.retrieval.central import central_run
from pipeline.retrieval.counts import Shards, TermCounts, to_tables
from pipeline.retrieval.engine import SparseEngine
from pipeline.retrieval.index import InvertedIndex, joined_postings, postings_table
from pipeline.retrieval.models import best
from pipeline.retrieval.single_term import FastProbeSource
from pipeline.retrieval.stopwords import ENGLISH
from pipeline.retrieval.tantivy_engine import TantivyEngine, build_tantivy
from pipeline.store.external_sort import regroup_rows
from tests import toy

WORDS = [f"w{number}x" for number in range(40)]
UNEVEN = [(0, 5), (5, 70), (70, 120)]
UNTIDY = [
    "Cats\u00a0chase\u2003(dogs), WHO\x1fsaid C++",
    "",
    "THE WHO PLAYED",
    "  café\tnaïve  cafe\u0301 ",
    "東京タワー v1.2.3\nsnake_case",
]


def texts(count):
    """Short, so that many are alike and tie."""
    random = np.random.default_rng(count)
    chances = 1 / np.arange(1, len(WORDS) + 1)
    return [
        " ".join(random.choice(WORDS, random.integers(1, 7), p=chances / chances.sum())) for _ in range(count)
    ]


def source(engine, contents):
    ids = np.array([f"d{row}" for row in range(len(contents))], object)
    table = pa.table({"text": contents, "title": [""] * len(contents)})
    return FastProbeSource("toy", engine, ids, lambda: table, toy.ANALYZER)


@pytest.mark.parametrize(
    ("size", "k"), [(50, 7), (512, 512), (513, 513), (900, 10), (900, 800), (3000, 1000)]
)
def test_top_keeps_equal_scores_in_order(size, k):
    scores = np.random.default_rng(size).integers(-20, 20, size) / 3
    assert top(scores, k).tolist() == sorted(range(size), key=lambda at: -scores[at])[:k]


def test_top_puts_nan_last_and_in_order():
    scores = np.where(np.arange(600) % 3, np.nan, np.arange(600) % 7)
    assert top(scores, 600).tolist() == np.argsort(-scores, kind="stable").tolist()


def test_equal_scores_go_by_turn_and_then_by_position():
    scores = np.array([0.0, 2.5, -0.0, 2.5, np.nextafter(2.5, 3), 2.5])
    assert falling_order(scores, np.array([4, 1, 3, 0, 9, 1])).tolist() == [4, 3, 1, 5, 2, 0]


def test_an_index_puts_its_postings_in_order():
    unsorted = scipy.sparse.csr_array(([3, 1, 2], [4, 0, 2], [0, 3]), shape=(1, 5))
    rows, frequencies = InvertedIndex(["cat"], unsorted).postings("cat")
    assert (rows.tolist(), frequencies.tolist()) == ([0, 2, 4], [1, 2, 3])


@pytest.mark.parametrize("matching", [0.5, 0.001])
def test_best_of_many_documents(matching):
    random = np.random.default_rng(0)
    totals = random.integers(1, 5000, 60_000) * (random.random(60_000) < matching) / 7
    matches = np.flatnonzero(totals).tolist()
    rows, scores, count = best(0.4, totals, 100)
    assert rows.tolist() == sorted(matches, key=lambda row: -totals[row])[:100]
    assert (scores.tolist(), count) == ((0.4 + totals[rows]).tolist(), len(matches))


def test_best_of_many_equal_documents():
    rows, _, count = best(0.0, np.ones(60_000), 100)
    assert (rows.tolist(), count) == (list(range(100)), 60_000)


@pytest.mark.parametrize("ranked_ahead", [0, 10_000])
@pytest.mark.parametrize("model", ["inquery", "lm", "vsm", "bm25", "tantivy"])
def test_a_probe_lists_what_a_search_finds(model, ranked_ahead, tmp_path, monkeypatch):
    monkeypatch.setattr(single_term, "_MOST_POSTINGS_RANKED_IN_ADVANCE", ranked_ahead)
    contents = [*texts(150), "pair w0x w1x w2x", "pair", "lone"]
    if model == "tantivy":
        build_tantivy(tmp_path, toy.counts(contents))
    engine = TantivyEngine(tmp_path) if model == "tantivy" else SparseEngine(toy.index(contents), model)
    probed, searched = source(engine, contents), source(engine, contents)
    for word in [*WORDS, "pair", "lone", "zebra", "the", "w1x-w2x", "w3x w3x", ""]:
        results = searched.search(word, 4)
        assert probed._listing(word, 4) == (list(results.ids), list(results.ids), results.total)
    assert probed.meter == searched.meter


@pytest.mark.parametrize("model", ["inquery", "lm", "bm25"])
def test_the_central_run_is_that_of_one_index(model):
    contents = texts(120)
    ids = pa.array([f"d{row}" for row in range(120)])
    tables = [to_tables(toy.counts(contents[start:stop]), ids[start:stop]) for start, stop in UNEVEN]
    shards = Shards([vocabulary for vocabulary, _ in tables], lambda number: tables[number][1])
    queries = [toy.ANALYZER.query(text, text) for text in ("w0x", "w1x w5x w1x zebra", "w39x", "zebra")]
    run = central_run(shards, ids, queries, model, 8).to_pylist()
    for query in queries:
        rows, scores, _ = SparseEngine(toy.index(contents), model).search(query, 8)
        own = [(row["doc_id"], row["score"]) for row in run if row["query_id"] == query.id]
        assert own == [(f"d{row}", score) for row, score in zip(rows, scores, strict=True)]


def test_counts_in_blocks_are_those_of_each_text(monkeypatch):
    monkeypatch.setattr(counting, "_BLOCK_TEXTS", 2)
    counts = toy.counts(UNTIDY)
    terms = counts.terms.to_pylist()
    for text, row in zip(UNTIDY, counts.matrix.toarray(), strict=True):
        assert {terms[at]: row[at] for at in np.flatnonzero(row)} == Counter(toy.ANALYZER.terms(text))
    assert counts.dfs(["who", "zebra", "cafe"]) == [1, 0, 1]


def test_english_words_are_tantivys():
    every_character = "".join(f"a{chr(code)}B7 " for code in range(128))
    text = " ".join([every_character, *ENGLISH, *map(str.upper, ENGLISH), "x" * 79, "y" * 80, "it's"])
    assert toy.ANALYZER.words(text) == tantivy_analyzer("english", stem=False).analyze(text)


def test_words_of_text_that_is_ascii_in_part():
    words = toy.ANALYZER.words("The naïve_cat, ＡＢ snake_case\u00a0dogs 東京 e\u0301te\u0301.")
    assert words == ["naïve", "cat", "ab", "snake", "case", "dogs", "東京", "été"]


def test_joined_postings_are_those_of_all_the_documents():
    contents = texts(120)
    parts = {"a": contents[:5], "empty": [], "b": contents[5:70], "c": contents[70:]}
    tables = [
        (own := postings_table(toy.counts(part))).add_column(0, "collection", pa.repeat(name, len(own)))
        for name, part in parts.items()
    ]
    joined = joined_postings(pa.concat_tables(tables), {name: len(part) for name, part in parts.items()})
    assert joined.sort_by("term").equals(postings_table(toy.counts(contents)).sort_by("term"))


def test_a_small_collection_under_a_large_vocabulary():
    counts = toy.counts(["dog cat cat", "cat", *(f"other{number}" for number in range(100))])
    index = InvertedIndex.from_postings(postings_table(TermCounts(counts.terms, counts.matrix[:2])), 2)
    assert index.terms == ("dog", "cat")
    assert [part.tolist() for part in index.postings("cat")] == [[0, 1], [2, 1]]


def test_only_whole_documents_have_rows():
    shelf = toy.source(["cat dog", "fish"])
    assert shelf.rows_of([shelf.fetch("d1"), shelf.fetch("d0")]) == [1, 0]
    assert shelf.rows_of([shelf.fetch("d0", 3)]) is None
    assert shelf.rows_of([Document("elsewhere", "fish")]) is None


def test_dealt_rows_come_in_each_hands_order(tmp_path):
    pieces = [pa.table({"n": np.arange(start, stop) * 10}) for start, stop in UNEVEN]
    hands = [np.array([119, 0, 5, 5, 69]), np.array([70]), np.array([4, 5])]
    tables = list(regroup_rows(pieces, hands, tmp_path))
    assert [table["n"].to_pylist() for table in tables] == [(10 * hand).tolist() for hand in hands]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("k", [2, 25, 90])
def test_centres_are_those_of_lloyds_plain_rounds(k, monkeypatch):
    monkeypatch.setattr(spherical, "_CENTRES_AT_ONCE", 8)
    monkeypatch.setattr(spherical, "_VECTORS_AT_ONCE", 250)
    vectors = tf_idf_vectors(toy.counts(texts(600)).matrix, np.linspace(1, 3, len(WORDS)))
    centres = vectors[:k]
    for _ in range(12):
        labels = fill_empty_clusters((vectors @ centres.T.toarray()).argmax(axis=1), k)
        centres = scipy.sparse.csr_array((np.ones(600, np.float32), (labels, np.arange(600)))) @ vectors
        centres.data /= np.repeat(np.sqrt((centres * centres).sum(axis=1)), np.diff(centres.indptr))
    fitted = fitted_centres(vectors, k)
    assert (fitted != centres).nnz == 0
    assert nearest(vectors, fitted).tolist() == (vectors @ centres.T.toarray()).argmax(axis=1).tolist()

"""The inverted index and its stored form."""

import numpy as np
import pyarrow as pa
import scipy

from pipeline.retrieval.counts import TermCounts
from pipeline.retrieval.index import InvertedIndex, joined_postings, postings_table
from tests import toy
from tests.pipeline.retrieval.corpus import short_texts


def test_an_index_puts_its_postings_in_order():
    unsorted = scipy.sparse.csr_array(([3, 1, 2], [4, 0, 2], [0, 3]), shape=(1, 5))
    rows, frequencies = InvertedIndex(["cat"], unsorted).postings("cat")
    assert (rows.tolist(), frequencies.tolist()) == ([0, 2, 4], [1, 2, 3])


def test_joined_postings_are_those_of_all_the_documents():
    contents = short_texts(120)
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


def test_a_stored_index_without_scipy_equals_one_on_scipys_matrix():
    counts = toy.counts(short_texts(120))
    stored = InvertedIndex.from_postings(postings_table(counts), 120)
    direct = InvertedIndex(counts.terms.to_pylist(), counts.matrix.T.tocsr())
    for term in (*direct.terms, "zebra"):
        assert np.array_equal(stored.postings(term), direct.postings(term))
        assert (stored.df(term), stored.ctf(term)) == (direct.df(term), direct.ctf(term))
    assert stored.lengths.tolist() == counts.lengths().tolist()

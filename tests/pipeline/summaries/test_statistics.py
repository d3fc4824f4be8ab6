"""Collecting hit counts from the probes of a sample."""

import pyarrow as pa

from pipeline.retrieval.analysis import Analyzer
from pipeline.summaries.statistics import Statistics, hit_counts, lexicon_tables, missing_hit_count_notes
from tests.pipeline.summaries.small_samples import probes


def test_a_hit_count_is_of_one_term_and_knows_what_it_drew():
    asked = probes(
        ("a", "cat dog", 50, ["1"]),
        ("a", "cats", 9, ["1", "2", "unsampled"]),
        ("a", "cat", 4, ["2", "3"]),
        ("b", "elk", 2, ["1"]),
        ("c", "elk", None, []),
    )
    documents = pa.table({"collection": ["a", "a", "a", "b"], "doc_id": ["1", "2", "3", "1"]})
    assert hit_counts(asked, documents, Analyzer()) == {"a": {"cat": (9, 2)}, "b": {"elk": (2, 1)}}
    assert missing_hit_count_notes(["a", "b", "c"], asked) == ["the summary has no hit counts to go by for c"]


def test_a_statistic_that_one_collection_lacks_is_zero():
    whole = Statistics("a", pa.table({"term": ["cat"], "df": [2], "peak": [0.5]}), 2, 3.0, 9.0)
    lacking = Statistics("b", pa.table({"term": ["dog"], "df": [0.5]}), 1, 4.0, 7.0)
    statistics, totals = lexicon_tables([whole, lacking])
    assert statistics.to_pydict() == {
        "collection": ["a", "b"],
        "term": ["cat", "dog"],
        "df": [2, 0.5],
        "peak": [0.5, 0],
    }
    assert totals.to_pylist()[1] == {"collection": "b", "documents": 1, "words": 4, "size": 7}

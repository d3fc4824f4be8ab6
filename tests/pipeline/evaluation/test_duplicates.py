from math import log2

import pyarrow as pa
import pytest

from pipeline.evaluation.duplicates import page_numbers
from pipeline.evaluation.measures import evaluate

LISTS = {"one": "xbadc", "two": "ca"}
GRADES = {"one": {"a": 3, "b": 1, "c": 2, "d": 1, "e": 2}, "two": {"a": 1, "c": 2}}


def measured(groups, notes):
    run = [(query, id, rank) for query, ids in LISTS.items() for rank, id in enumerate(ids, 1)][::-1]
    judged = [(query, id, grade) for query, own in GRADES.items() for id, grade in own.items()]
    tables = [
        pa.table(list(zip(*rows, strict=True)), ["query_id", "doc_id", last])
        for rows, last in ((run, "rank"), (judged, "relevance"))
    ]
    return evaluate(*tables, ["nDCG@20"], notes.append, page_numbers(groups))["value"].to_pylist()


def test_only_the_first_copy_of_each_querys_results_is_relevant():
    # a follows b, and d follows the unjudged x. The run lacks e, which stays in the ideal ranking.
    first = (1 / log2(3) + 2 / log2(6)) / (2 + 2 / log2(3) + 1 / 2)
    notes = []
    assert measured(["ab", "dx", "ce"], notes) == pytest.approx([first, 1])
    assert not notes
    assert measured([["a.txt", "b"], "dx"], notes) == pytest.approx([first, 1])
    assert "'a.txt' with 'a'" in notes[0]


def test_groups_that_share_an_id_are_one_page():
    pages = page_numbers(["ab", "cd", "ef", "bc"])
    assert pages["a"] == pages["d"] != pages["e"] == pages["f"]


def test_duplicates_of_other_documents_get_a_note():
    notes = []
    measured(["pq"], notes)
    assert "no duplicate is a judged document" in notes[0]

"""Ranking a run and measuring it, against values worked out by hand."""

from math import log2

import ir_measures
import numpy as np
import pyarrow as pa
import pytest

from pipeline.core.errors import InputError
from pipeline.evaluation.measure_names import MEASURES, checked_measures, parsed_measure, split_measures
from pipeline.evaluation.measures import deeper_than, evaluate, overall
from pipeline.evaluation.ranking import ranked_run

LISTS = {"one": "xaybcz", "two": "pq", "unjudged": "a"}
GRADES = {"one": {"a": 1, "b": 2, "c": 0, "d": 1}, "two": {"p": 3}, "unanswered": {"a": 1, "b": 1}}


@pytest.fixture(autouse=True)
def parse_anew():
    parsed_measure.cache_clear()


def run_of(queries, scores):
    return pa.table(
        {"query_id": list(queries), "doc_id": list(map(str, range(len(scores)))), "score": scores}
    )


def below(score):
    return np.nextafter(np.float32(score), np.float32(-np.inf))


@pytest.mark.parametrize(("depth", "rows"), [(1, [0, 3, 4]), (2, [0, 1, 3, 4, 5]), (3, [0, 1, 2, 3, 4, 5])])
def test_ranks_start_anew_with_each_query_and_end_at_the_depth(depth, rows):
    ranks = [1, 2, 3, 1, 1, 2]
    scores = [2.5, -1, -7, 1e30, -1e30, -2e30]
    ranked = ranked_run(run_of("bbbacc", scores), depth)
    assert ranked.column_names == ["query_id", "rank", "doc_id", "score"]
    assert ranked["rank"].type == pa.int32()
    assert ranked["rank"].to_pylist() == [ranks[row] for row in rows]
    assert ranked["score"].to_pylist() == [np.float32(scores[row]) for row in rows]


@pytest.mark.parametrize(
    ("scores", "expected"),
    [
        ([3, 3, 3 - 1e-12, 1], [3, below(3), below(below(3)), 1]),
        ([0.0, 0.0, -2, -2], [0, below(0), -2, below(-2)]),
        ([np.inf, 1e300, -np.inf], [1e38, below(1e38), -1e38]),
        ([], []),
    ],
)
def test_tied_scores_step_down_one_float(scores, expected):
    run = run_of("q" * len(scores), np.array(scores, float))
    assert ranked_run(run, 10)["score"].to_pylist() == np.float32(expected).tolist()


def measured(names, lists=LISTS):
    run = [
        {"query_id": query, "doc_id": document, "rank": rank}
        for query, documents in lists.items()
        for rank, document in enumerate(documents, 1)
    ]
    judgments = [
        {"query_id": query, "doc_id": document, "relevance": grade}
        for query, grades in GRADES.items()
        for document, grade in grades.items()
    ]
    return evaluate(pa.Table.from_pylist(run), pa.Table.from_pylist(judgments), names).to_pylist()


def test_measures_of_each_judged_query():
    expected = {
        "P@5": [2 / 5, 1 / 5, 0],
        "AP": [(1 / 2 + 2 / 4) / 3, 1, 0],
        "nDCG@10": [(1 / log2(3) + 2 / log2(5)) / (2 + 1 / log2(3) + 1 / 2), 1, 0],
        "RR(rel=2)": [1 / 4, 1, 0],
        "P(judged_only=True)@2": [1, 1 / 2, 0],
        "SetP": [2 / 6, 1 / 2, 0],
        "NumRet": [6, 2, 0],
        "NumRel": [3, 1, 2],
    }
    rows = measured(list(expected))
    for name, values in expected.items():
        found = {row["query_id"]: row["value"] for row in rows if row["measure"] == name}
        assert found == pytest.approx(dict(zip(GRADES, values, strict=True))), name


@pytest.mark.parametrize("name", ["AP", "SetP"])
def test_a_run_without_a_judged_result_scores_zero(name):
    assert [row["value"] for row in measured([name], {"one": "xyz"})] == [0, 0, 0]


def test_a_query_that_the_provider_leaves_out_scores_zero(monkeypatch):
    monkeypatch.setattr(ir_measures, "iter_calc", lambda *arguments: [])
    assert [row["value"] for row in measured(["AP"])] == [0, 0, 0]


def test_a_provider_that_fails_is_reported(monkeypatch):
    monkeypatch.setattr(ir_measures, "iter_calc", lambda *arguments: 1 / 0)
    with pytest.raises(InputError, match="^--measures: .* P@5 AP here: division by zero"):
        measured(["P@5", "AP"])


def test_counts_are_summed_and_other_measures_averaged():
    assert [overall(name, [1, 2, 6]) for name in ("NumRet", "num_rel", "AP")] == [9, 9, 3]


def test_cutoffs_below_the_end_of_the_run():
    assert deeper_than(10, ["P@10", "R@11", "AP", "ndcg_cut_20"]) == ["R@11", "ndcg_cut_20"]


def test_names_may_repeat_be_spaced_or_be_left_out():
    assert split_measures("P(rel = 2)@5;map, map") == ["P(rel=2)@5", "map"]
    assert checked_measures(" ") == list(MEASURES)
    assert parsed_measure("P_1") == ir_measures.P @ 1
    assert checked_measures("P@2147483647") == ["P@2147483647"]


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("nope", "unknown measure 'nope'; try P@5 P@10 "),
        ("all_trec", "unknown measure 'all_trec'; try "),
        ("P@0", "unknown measure 'P@0'; a cutoff or rel"),
        ("P@2147483648", "unknown measure 'P@2147483648'; a cutoff or rel"),
        ("P(rel=0)@5", "unknown measure .*; a cutoff or rel"),
        ("alpha_nDCG@10", "alpha_nDCG@10 needs .* judgments by subtopic, which are not kept"),
    ],
)
def test_a_refusal_names_the_flag_and_the_reason(name, reason):
    with pytest.raises(InputError, match=f"^--measures: {reason}"):
        checked_measures(name)
    with pytest.raises(InputError, match=f"^--measure: {reason}"):
        checked_measures(name, "--measure")

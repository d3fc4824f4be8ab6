"""The measures of a run, against values worked out by hand and against ir_measures."""

import random
from math import log2

import ir_measures
import pyarrow as pa
import pytest

import fedmerge
from pipeline.core.errors import InputError
from pipeline.evaluation.measures import deeper_than, evaluate, overall

LISTS = {"one": "xaybcz", "two": "pq", "unjudged": "a"}
GRADES = {"one": {"a": 1, "b": 2, "c": 0, "d": 1}, "two": {"p": 3}, "unanswered": {"a": 1, "b": 1}}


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


NAMES = (
    "nDCG(gains={0:0,1:1,2:9})@10 nDCG@10 P(judged_only=True)@5 NumRet P@5 AP RR RR@3 R@20 Rprec SetP SetF "
    "SetAP Judged@10 Judged@100 Bpref infAP NumRelRet P(rel=2)@10 Success@1 IPrec@0.5 Compat(p=0.8)"
)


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


def test_each_measure_equals_that_of_the_whole_run_computed_alone():
    draw = random.Random(3)
    documents = [f"d{number}" for number in range(60)]
    qrels = {q: {d: draw.choice([-1, 0, 0, 1, 2]) for d in draw.sample(documents, 14)} for q in "abcde"}
    lists = {q: draw.sample(documents, size) for q, size in zip("abcdz", (50, 31, 7, 1, 9), strict=True)}
    run = [{"query_id": q, "doc_id": d, "rank": r} for q in lists for r, d in enumerate(lists[q], 1)]
    judged = [{"query_id": q, "doc_id": d, "relevance": g} for q in qrels for d, g in qrels[q].items()]
    names = NAMES.split()
    rows = evaluate(pa.Table.from_pylist(run), pa.Table.from_pylist(judged), [*names, "NumQ"]).to_pylist()
    scores = {q: {d: 100.0 - r for r, d in enumerate(lists[q])} for q in lists}
    for name in names:
        alone = ir_measures.iter_calc([ir_measures.parse_measure(name)], qrels, scores)
        found = {row["query_id"]: row["value"] for row in rows if row["measure"] == name}
        assert found == pytest.approx({metric.query_id: metric.value for metric in alone}), name
    assert [row["value"] for row in rows if row["measure"] == "NumQ"] == [1] * 5


@pytest.mark.slow
def test_new_measures_rerun_evaluation_alone(here):
    fedmerge.run(dataset="set", run_depth=50)
    result = fedmerge.run(dataset="set", run_depth=50, measures=["RR", "R@100"])
    assert result.ran == ["evaluate"]
    assert result.table.column_names[:4] == ["system", "RR", "R@100", "collections"]
    assert "--run-depth 50 is below the cutoff of R@100; raise --run-depth" in result.notes


@pytest.mark.slow
def test_measures_are_no_axis_and_take_in_the_tested_one(here):
    result = fedmerge.compare(dataset="set", merger=["cori", "ssl"], measures=["RR", "R@5"], out="out")
    assert result.systems == ["cori", "ssl", "central"]
    assert "RR against cori" in str(result)
    result = fedmerge.compare(dataset="set", merger=["cori", "ssl"], measures="RR R@5", measure="Bpref")
    assert result.table.column_names[:5] == ["system", "RR", "R@5", "Bpref", "change"]
    assert "Bpref against cori" in str(result)


def test_normalised_precision():
    assert [row["value"] for row in measured(["nP@2", "nP@4"])] == pytest.approx([1 / 3, 3 / 4, 1, 1, 0, 0])


@pytest.mark.parametrize("name", ["ERR@20", "nDCG(dcg='exp-log2')@20"])
def test_a_grade_that_is_too_high_is_named(name, monkeypatch):
    monkeypatch.setitem(GRADES, "two", {"p": 7})
    with pytest.raises(InputError, match="the grade 7 is too high for .*, which allows up to 4"):
        measured([name])


def test_the_other_measures_take_any_grade(monkeypatch):
    monkeypatch.setitem(GRADES, "two", {"p": 1, "q": 1000})
    values = {row["measure"]: row["value"] for row in measured(NAMES.split()) if row["query_id"] == "two"}
    expected = (1 + 1000 / log2(3)) / (1000 + 1 / log2(3))
    assert values["nDCG@10"] == values["nDCG(gains={0:0,1:1,2:9})@10"] == pytest.approx(expected)
    assert [values[name] for name in ("AP", "Bpref", "infAP")] == pytest.approx([1, 1, 1], abs=1e-4)

import random

import ir_measures
import pyarrow as pa
import pytest

import fedmerge
from pipeline.core.errors import InputError
from pipeline.evaluation.measure_names import checked_measures
from pipeline.evaluation.measures import evaluate

NAMES = (
    "nDCG(gains={0:0,1:1,2:9})@10 nDCG@10 P(judged_only=True)@5 NumRet P@5 AP RR RR@3 R@20 Rprec SetP SetF "
    "SetAP Judged@10 Judged@100 Bpref infAP NumRelRet P(rel=2)@10 Success@1 IPrec@0.5 Compat(p=0.8)"
)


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


def test_names_are_split_outside_brackets():
    assert checked_measures("RR, P(rel=2, judged_only=True)@5 map RR") == [
        "RR",
        "P(rel=2,judged_only=True)@5",
        "map",
    ]


@pytest.mark.parametrize("name", ["nope", "P@0", "P", "P@x", "all_trec", "P(rel=0)@5", "alpha_nDCG@10"])
def test_a_measure_that_cannot_be_computed_is_named(name):
    with pytest.raises(InputError) as refusal:
        checked_measures(name)
    assert name in str(refusal.value)


def test_a_missing_provider_is_named(monkeypatch):
    monkeypatch.setattr(ir_measures.cwl_eval, "is_available", lambda: False)
    with pytest.raises(InputError, match="cwl_eval, which is not installed"):
        checked_measures("INST(T=2.0,max_rel=1)")


def test_new_measures_rerun_evaluation_alone(here):
    fedmerge.run(dataset="set", run_depth=50)
    result = fedmerge.run(dataset="set", run_depth=50, measures=["RR", "R@100"])
    assert result.ran == ["evaluate"]
    assert result.table.column_names[:4] == ["system", "RR", "R@100", "collections"]
    assert "--run-depth 50 cuts the run short of R@100" in result.notes


def test_measures_are_no_axis_and_take_in_the_tested_one(here):
    result = fedmerge.compare(dataset="set", merger=["cori", "ssl"], measures=["RR", "R@5"], out="out")
    assert result.systems == ["cori", "ssl", "central"]
    assert "RR against cori" in str(result)
    result = fedmerge.compare(dataset="set", merger=["cori", "ssl"], measures="RR R@5", measure="Bpref")
    assert result.table.column_names[:5] == ["system", "RR", "R@5", "Bpref", "change"]
    assert "Bpref against cori" in str(result)

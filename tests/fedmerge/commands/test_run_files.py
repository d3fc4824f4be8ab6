"""Judgments and runs as people have them, through `fedmerge eval` and `fedmerge fuse`."""

import gzip
import json
import os
import re
from pathlib import Path

import pyarrow as pa
import pytest

import fedmerge
from fedmerge.cli import main
from pipeline.core.errors import InputError
from pipeline.datasets.judgments import aligned, read_judgments
from pipeline.datasets.runs import read_run, write_qrels

QRELS = "1 0 d2 1\n2 0 d3 1\n"
RUN = "1 Q0 d1 1 9.5 a\n1 Q0 d2 2 3.5 a\n2 Q0 d3 1 8.5 a\n"
RECIPROCAL_RANK = (1 / 2 + 1) / 2


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def measured(capsys):
    def measure(qrels, run, *flags):
        Path("qrels").write_text(qrels)
        Path("run").write_text(run)
        status = main(["eval", "qrels", "run", "--json", "--measures", "RR", *flags])
        out, err = capsys.readouterr()
        return (json.loads(out)["run"] if status == 0 else None), err

    return measure


@pytest.mark.parametrize(
    ("qrels", "note"),
    [
        ("#made by hand\n" + QRELS, ""),
        ("# qid iter docno rel\n" + QRELS, ""),
        (QRELS + "#2 0 d3 0\n", "left out as comments"),
        ("1 d2 L2\n1 d1 L0\n2 d3 L1\n", ""),
        ("1 d2 1 0 0.5\n1 d1 0 1 1\n2 d3 2 0 1\n", "prels"),
        ('{\n "1": {"d2": 1, "d1": 0},\n "2": {"d3": 1}\n}', ""),
        ("1, 0, d2, 1\n2, 0, d3, 1\n", ""),
        ("1 0\td2\t1\n2\t0 d3\t1\n", ""),
        ("MB001 0 d2 1\nMB002 0 d3 1\n", "a prefix, such as 'MB001' with '1'"),
        ("1 0 d2.txt 1\n02 0 d3.txt 1\n", "file ending"),
        ("1 1 d1 1\n1 2 d1 0\n" + QRELS, "1 judgments repeat"),
    ],
)
def test_forms_of_judgments(measured, qrels, note):
    values, notes = measured(qrels, RUN)
    assert values == {"RR": RECIPROCAL_RANK}
    assert note in notes if note else not notes


@pytest.mark.parametrize(
    "run",
    [
        "#bm25 baseline\n" + RUN,
        RUN + "#1 Q0 d9 1 99 a\n",
        "1\td1\t1\n1\td2\t2\n2\td3\t1\n",
        "1\td1\t0\n1\td2\t1\n2\td3\t0\n",
        "1\td2\t0.5\n1\td1\t2\n2\td3\t1\n",
        "1\td1\t1\t7.5\n1\td2\t2\t7\n2\td3\t1\t3\n",
        "qid,docid,rank\n1,d2,2\n1,d1,1\n2,d3,1\n",
        "qid,docid,rank,score\n1,d2,1,2\n1,d1,2,5\n2,d3,1,1\n",
        '{"1": {"d2": 1.5, "d1": 2}, "2": {"d3": -1e-3}, "3": {}}',
        "1\tQ0\tannual report\t1\t9\n1\tQ0\td2\t2\t8\n2\tQ0\td3\t1\t1\n",
        "1 Q0 d1 1 0.999999992 a\n1 Q0 d2 2 0.999999991 a\n2 Q0 d3 1 1 a",
    ],
)
def test_forms_of_runs(measured, run):
    assert measured(QRELS, run)[0] == {"RR": RECIPROCAL_RANK}


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (RUN + "2 Q0 annual report.txt 2 0.5 a\n", "line 4"),
        (RUN + "2 Q0 report 2020 2 0.5 a\n", "line 4"),
        (RUN + "2 Q0 annual report 2 0.5\n", "line 4"),
        (RUN + "2 Q0 d7 0.5 3\n", "line 4"),
        (RUN + f"2 Q0 {'d' * 10_001} 2 0.5 a\n", "line 4: an id is longer"),
        ("1 d1 3\n1 d2 2\n1 d3 1\n", "ranks or scores"),
        (QRELS, "line 1"),
        ('{"1": {"d1": 2, "d1": 1}}', "twice"),
        ('{"1": {"d1": NaN}}', "finite"),
        ("7 Q0 d1 1 1 a\n8 Q0 d3 1 1 a\n", "it has '7' and they have '1'"),
    ],
    ids=lambda value: re.sub(r"\W+", "-", value[-20:]),
)
def test_a_run_that_could_be_misread_is_refused(measured, run, message):
    values, error = measured(QRELS, run)
    assert values is None
    assert message in error


@pytest.mark.parametrize("id", ["sp|P1", "Paris,_Texas", "a,b,c", "a;b", '"Heroes"', "#5"])
@pytest.mark.parametrize("line", ["1 0 {} 2\n", "1 {} 2\n", "1\t{}\t2\n"])
def test_punctuation_stays_in_an_id(id, line):
    Path("qrels").write_text(line.format(id))
    Path("run").write_text(f"1  Q0 {id} 1 2.5 a\n")
    assert read_judgments(Path("qrels"), print) == [("1", id, 2)]
    assert read_run(Path("run"))["doc_id"].to_pylist() == [id]


def test_an_empty_column_of_documents_is_refused(measured):
    values, error = measured("1\t\t2\n2\t\t1\n", RUN)
    assert values is None
    assert "line 1: the document has no id" in error


def test_one_tie_order_holds_for_all_measures(measured):
    run = "1 Q0 d1 1 1 a\n1 Q0 d2 2 1 a\n1 Q0 d3 3 1 a\n"
    values, _ = measured("1 0 d1 1\n", run, "--measures", "RR RR@10 Judged@1 NumRet")
    assert values == {"RR": 1 / 3, "RR@10": 1 / 3, "Judged@1": 0, "NumRet": 3}


def test_named_columns(measured):
    values, _ = measured("a,b,c\nd2,1,1\nd3,2,1\n", RUN, "--qrels-columns", "query=b doc=a relevance=c")
    assert values == {"RR": RECIPROCAL_RANK}


def test_a_run_from_a_pipe():
    reading, writing = os.pipe()
    os.write(writing, RUN.encode())
    os.close(writing)
    assert read_run(Path(f"/dev/fd/{reading}"))["doc_id"].to_pylist() == ["d1", "d2", "d3"]
    os.close(reading)


def test_a_run_that_unpacks_without_end_is_refused():
    Path("run.gz").write_bytes(gzip.compress(b"1 Q0 d1 1 1 a\n" * 500_000) * 400)
    with pytest.raises(InputError, match="limit"):
        read_run(Path("run.gz"))


def test_queries_numbered_by_position(measured):
    run = RUN.replace("2 Q0 d3", "4 Q0 d3")
    values, notes = measured(QRELS + "2 0 d5 1\n", run + "4 Q0 d5 2 1 a\n")
    assert values == {"RR": RECIPROCAL_RANK}
    assert "by position" in notes
    values, notes = measured(QRELS, run.replace("d3", "d8"))
    assert values == {"RR": 1 / 4}
    assert "--topics" in notes
    Path("topics").write_text("4\twind\n1\tsun\n")
    assert measured("2 0 d2 1\n1 0 d3 1\n", run, "--topics", "topics")[0] == {"RR": RECIPROCAL_RANK}


def test_a_prefix_is_ignored_only_against_plain_numbers():
    assert aligned([("51", "d", 1)], ["MB051", "MB052"], None, print) == [("MB051", "d", 1)]
    assert aligned([("train-51", "d", 1)], ["test-51"], None, print) == []
    assert aligned([("51", "d", 1)], ["a51", "b51"], None, print) == []


def test_unrelated_documents_earn_a_note_with_an_id_from_each_side(measured):
    _, notes = measured(QRELS.replace("d", "doc-"), RUN)
    assert "the run has 'd1' and the judgments have 'doc-2'" in notes


def test_the_experiment_gives_that_note_too():
    Path("corpus.tsv").write_text("d1\tsolar panels\nd2\twind turbines\nd3\triver dams\nd4\tcoal mines\n")
    Path("topics.tsv").write_text("1\tsolar\n")
    Path("qrels").write_text("1 0 d4 1\n")
    result = fedmerge.run(corpus="corpus.tsv", topics="topics.tsv", qrels="qrels", partition="chunks")
    assert any("the run has 'd1' and the judgments have 'd4'" in note for note in result.notes)


@pytest.mark.parametrize(
    ("line", "grades", "best"),
    [
        ("1 d{} {}\n", [1, 2, 3, 4, 4, -1], 1),
        ("1 0 d{} {}\n", [1, 2, 3, 4, 4, -1], 1),
        ("1 0 d{} {}\n", [4, 3, 2, 1, 1, -1], 4),
        ("001 0 d{} {}\n", [4, 4, 3, 2, 1, -1], 4),
    ],
)
def test_falling_grades_are_reversed_once(line, grades, best):
    Path("qrels").write_text("".join(line.format(*pair) for pair in enumerate(grades)))
    judged = read_judgments(Path("qrels"), print)
    assert judged[grades.index(best)][2] == 4
    columns = ["query_id", "doc_id", "relevance"]
    write_qrels(pa.table(list(zip(*judged, strict=True)), columns), Path("export"))
    notes = []
    assert read_judgments(Path("export"), notes.append) == judged
    assert not notes


def test_fuse_matches_ids_and_says_so(capsys):
    Path("a").write_text("051 Q0 0017 1 2 a\n051 Q0 0018 2 1 a\n")
    Path("b").write_text('{"51": {"18": 5, "19": 1}}')
    Path("c").write_text("9 Q0 x 1 1 c\n")
    assert main(["fuse", "a", "b", "c", "-o", "out"]) == 0
    pairs = [line.split()[:3:2] for line in Path("out").read_text().splitlines()]
    assert pairs == [["051", "0018"], ["051", "0017"], ["051", "19"], ["9", "x"]]
    notes = capsys.readouterr().err
    assert "'18' with '0018'" in notes
    assert "c: it shares no query" in notes


@pytest.mark.parametrize(("real", "internal"), [("docno", "docid"), ("docid", "docno")])
def test_the_id_column_that_matches_the_other_file_is_read(measured, real, internal):
    """Both columns hold judged ids, so only the pairs of query and document tell them apart."""
    qrels = "1 0 11 1\n2 0 12 1\n"
    run = f"qid,{internal},{real},rank,score,query\n1,12,11,0,5,sun\n2,11,12,0,4,wind\n"
    values, notes = measured(qrels, run)
    assert values == {"RR": 1}
    assert f"{real} is read as the document's id, because it matches" in notes
    assert "query's id" not in notes
    values, notes = measured(
        f"qid,{internal},{real},label\n1,12,11,1\n2,11,12,1\n", "1 Q0 11 1 5 a\n2 Q0 12 1 4 a\n"
    )
    assert values == {"RR": 1}
    assert f"qrels has the columns docno and docid; {real} is read" in notes


def test_the_query_column_that_matches_the_judgments_is_read(measured):
    values, notes = measured(QRELS, "qid,topic,docno,score\n0,1,d2,5\n7,2,d3,4\n8,3,d3,4\n")
    assert values == {"RR": 1}
    assert "topic is read as the query's id" in notes


def test_fuse_chooses_the_id_column_by_the_other_runs():
    Path("a").write_text("qid,docno,docid,score\n1,0,d1,2\n1,1,d2,1\n")
    Path("b").write_text("1 Q0 d2 1 3 b\n")
    assert main(["fuse", "a", "b", "-o", "out"]) == 0
    assert Path("out").read_text().split()[2::6] == ["d2", "d1"]


def test_eval_keeps_the_order_of_trec_eval_and_says_that_the_ranks_differ(measured):
    values, notes = measured(QRELS, "1 Q0 d2 1 0.1 a\n1 Q0 d1 2 0.7 a\n2 Q0 d3 1 0.2 a\n")
    assert values == {"RR": RECIPROCAL_RANK}
    assert "run has scores that contradict its ranks, or are all equal, for 1 queries, such as '1'" in notes
    assert not measured(QRELS, "1 Q0 d1 1 2 a\n1 Q0 d2 2 2 a\n1 Q0 d4 3 1 a\n2 Q0 d3 1 1 a\n")[1]


@pytest.mark.parametrize(
    ("run", "scores", "note"),
    [
        ("1 Q0 a 1 0.25 x\n1 Q0 b 2 0.5 x\n1 Q0 c 3 2 x\n", {"a": -0.25, "b": -0.5, "c": -2}, "distances"),
        ("qid,docno,rank,score\n1,c,2,2\n1,b,1,0.5\n1,a,0,0\n", {"a": 0, "b": -0.5, "c": -2}, "distances"),
        ("1\ta\t1\t7\n1\tb\t2\t7\n", {"a": 1, "b": 0.5}, "1/rank"),
        ("1 Q0 a 1 2 x\n1 Q0 b 2 3 x\n1 Q0 c 3 1 x\n", {"b": 3, "a": 2, "c": 1}, "contradict"),
    ],
)
def test_lists_to_merge_follow_their_ranks_if_the_scores_never_fall(run, scores, note):
    Path("run").write_text(run)
    notes = []
    found = read_run(Path("run"), note=notes.append, trust_ranks=True).to_pylist()
    assert [(row["doc_id"], row["score"]) for row in found] == list(scores.items())
    assert [note in text for text in notes] == [True]


def test_the_predictions_of_mteb(measured):
    results = {"1": {"d1": 2.5, "d2": 1}, "2": {"d3": 1}}
    saved = {"mteb_model_meta": {"model_name": "m", "revision": "2"}, "default": {"test": results}}
    assert measured(QRELS, json.dumps(saved)) == ({"RR": RECIPROCAL_RANK}, "")
    saved["default"] = {"dev": {"8": {"d2": 1}}, "test": results}
    values, notes = measured(QRELS, json.dumps(saved))
    assert values == {"RR": RECIPROCAL_RANK}
    assert "default/test is read" in notes
    saved["other"] = {"test": results}
    assert "several sets of results (default/test, other/test)" in measured(QRELS, json.dumps(saved))[1]

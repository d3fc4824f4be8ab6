from collections import defaultdict
from pathlib import Path

import pytest

from fedmerge.cli import main

# With no window, a result scores the share of training queries for which its run was right at that rank.
METHOD = "a b --method slidefuse:window=0"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a").write_text("".join(f"{query} Q0 x 1 2 a\n" for query in "1234"))
    Path("b").write_text("".join(f"{query} Q0 y 1 2 b\n" for query in "1234"))
    Path("qrels").write_text("1 0 x 2\n2 0 x 1\n2 0 y -1\n3 0 y 1\n3 0 x 0\n")


def fused(words):
    assert main(["fuse", *words.split(), "-o", "out"]) == 0
    run = defaultdict(dict)
    for query, _, document, _, score, _ in map(str.split, Path("out").read_text().splitlines()):
        run[query][document] = round(float(score), 3)
    return run


def test_a_fold_learns_from_the_others_and_an_unjudged_query_from_all(capsys):
    half = {"x": 0.5, "y": 0.5}
    expected = {"1": half, "2": half, "3": {"x": 1, "y": 0}, "4": {"x": 0.667, "y": 0.333}}
    assert fused(f"{METHOD} --qrels qrels --folds 3") == expected
    assert "1 queries have no judgments" in capsys.readouterr().err


@pytest.mark.parametrize("method", ["probfuse", "segfuse", "bayesfuse", "linear", "logistic-rank"])
def test_a_querys_judgments_do_not_reach_its_model(method):
    Path("other").write_text("1 0 x 2\n2 0 x 1\n3 0 x 3\n")
    before, after = (fused(f"a b --method {method} --qrels {name} --folds 3") for name in ("qrels", "other"))
    assert before["3"] == after["3"]
    assert before["4"] != after["4"]


@pytest.mark.parametrize(
    "topics", ["3\n9\n", "\ufeff003\r\n\r\n", "3\tsolar wind\n", '{"id":"3","text":"sun"}\n']
)
def test_train_topics_are_learned_from_and_left_out(topics, capsys):
    Path("topics").write_text(topics, encoding="utf-8")
    assert fused(f"{METHOD} --qrels qrels --train-topics topics") == {q: {"y": 1, "x": 0} for q in "124"}
    assert "left out of the fused run" in capsys.readouterr().err


def test_judgments_may_spell_ids_otherwise_and_a_run_may_lack_the_training_queries(capsys):
    Path("qrels").write_text("001 0 x.txt 1\n")
    Path("topics").write_text("1\n")
    Path("c").write_text("2 Q0 z 1 2 c\n")
    assert fused(f"c {METHOD} --qrels qrels --train-topics topics")["2"] == {"x": 1, "z": 0.5, "y": 0}
    assert "c answers none" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "text", "message"),
    [
        ("", "", "give --qrels FILE, and either --folds N or --train-topics FILE"),
        ("--qrels qrels", "", "either --folds"),
        ("--folds 2", "", "give --qrels"),
        ("--qrels qrels --folds 2 --train-topics file", "1", "either --folds"),
        ("--qrels qrels --folds 0", "", "at least 2"),
        ("--qrels qrels --folds 4", "", "there are 3"),
        ("--qrels qrels --folds 2 --weights 1,2", "", "takes no --weights"),
        ("--qrels missing --folds 2", "", "missing"),
        ("--qrels qrels --train-topics missing", "", "missing"),
        ("--qrels file --folds 2", "q7 0 x 1\n", "none of the queries"),
        ("--qrels file --folds 2", "1 0 u 1\n2 0 v 1\n", "judges no result"),
        ("--qrels qrels --train-topics file", "4\n", "names no query"),
        ("--qrels qrels --folds 2 -o qrels", "", "a file to learn from"),
    ],
)
def test_refusals(words, text, message, capsys):
    Path("file").write_text(text)
    assert main(["fuse", *METHOD.split(), "-o", "out", *words.split()]) != 0
    assert message in capsys.readouterr().err.splitlines()[-1]
    assert not Path("out").exists()


def test_a_method_that_does_not_learn_says_so(capsys):
    assert len(fused("a b --qrels qrels --folds 2")) == 4
    assert "rrf does not learn" in capsys.readouterr().err


def test_the_oracle_reads_the_judgments_and_says_so(capsys):
    expected = {"1": "xy", "2": "xy", "3": "yx", "4": "xy"}
    run = fused("a b --method oracle-merge --qrels qrels")
    assert {query: "".join(documents) for query, documents in run.items()} == expected
    assert "is an oracle" in capsys.readouterr().err
    assert main(["fuse", "a", "b", "--method", "oracle-merge", "-o", "out"]) != 0
    assert "takes --qrels FILE" in capsys.readouterr().err


@pytest.fixture
def repeated():
    """Query 4 repeats query 1, and 5 is an unjudged repeat. Run b is right for those queries alone."""
    documents = {"1": 1, "2": 2, "3": 3, "4": 1, "5": 1}
    for run, prefix in ("ax", "by"):
        Path(run).write_text("".join(f"{query} Q0 {prefix}{n} 1 2 {run}\n" for query, n in documents.items()))
    Path("qrels").write_text("1 0 y1 1\n2 0 x2 1\n3 0 x3 1\n4 0 y1 1\n")


def test_queries_with_the_same_results_share_a_fold(repeated, capsys):
    run = fused(f"{METHOD} --qrels qrels --folds 3")
    assert run["1"] == run["4"] == run["5"] == {"x1": 1, "y1": 0}
    assert "1 queries have the same results as another" in capsys.readouterr().err


def test_a_training_query_with_the_results_of_a_fused_one_is_not_learned_from(repeated, capsys):
    Path("topics").write_text("2\n4\n")
    assert fused(f"{METHOD} --qrels qrels --train-topics topics")["1"] == {"x1": 1, "y1": 0}
    assert "1 queries of topics have the same results as a fused query" in capsys.readouterr().err


@pytest.mark.parametrize("way", ["--folds 3", "--train-topics topics"])
def test_a_note_says_when_all_queries_have_the_same_results(way, capsys):
    Path("topics").write_text("3\n")
    fused(f"{METHOD} --qrels qrels {way}")
    assert "a model may fuse a repeat of a query that it learned from" in capsys.readouterr().err

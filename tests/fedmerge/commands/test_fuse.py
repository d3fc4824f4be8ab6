import gzip
import json
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

from fedmerge.cli import main


@pytest.fixture(autouse=True)
def runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a").write_text("1 Q0 z 3 1 a\n2 Q0 007 1 4 a\n1 Q0 x 1 9 a\n1 Q0 y 2 5 a\n")
    Path("b").write_bytes(gzip.compress(b"1 Q0 y 1 8 b\n1 Q0 w 2 2 b\n3 Q0 NA 1 1 b\n3 Q0 p 2 1 b\n"))
    Path("empty").touch()


def read(path):
    run = defaultdict(dict)
    for line in Path(path).read_text().splitlines():
        query, _, document, _, score, *_ = line.split()
        run[query][document] = float(score)
    return run


def fused(*words):
    assert main(["fuse", *map(str, words), "-o", "out"]) == 0
    return read("out")


def test_runs_may_be_unsorted_gzipped_empty_tied_or_cover_other_queries():
    run = fused("a", "b", "empty", "--method", "combmnz", "--norm", "minmax")
    assert {query: list(hits) for query, hits in run.items()} == {
        "1": list("yxwz"),
        "2": ["007"],
        "3": ["p", "NA"],
    }
    assert list(run["1"].values()) == pytest.approx([3, 1, 0, 0])
    assert run["3"]["p"] > run["3"]["NA"]
    assert fused("empty") == {}


def test_weights_norm_and_depth():
    run = fused("a", "b", "--method", "sdm:k=0", "--norm", "none", "--weights", "3 1", "--depth", 2)
    assert run["1"] == {"x": 27, "y": 23}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("a b --method ssl", "needs more than run files"),
        ("a b --method combmz", "did you mean combmnz"),
        ("a b --weights 1", "2 positive numbers"),
        ("a b --weights 1,nan", "2 positive numbers"),
        ("a b --method raw --weights 1,2", "takes no --weights"),
        ("a b --method sdm:norm=sum --norm none", "give norm once"),
        ("a b --depth 0", "--depth"),
        ("a missing", "missing"),
        ("a out", "one of the runs"),
    ],
)
def test_bad_input_leaves_the_output_alone(words, message, capsys):
    Path("out").write_text("kept")
    assert main(["fuse", *words.split(), "-o", "out"]) == 2
    assert message in capsys.readouterr().err
    assert Path("out").read_text() == "kept"


def test_start_up_loads_nothing_heavy():
    code = "import sys, fedmerge.cli as c; print(c.main('fuse a b -o out'.split()), *sys.modules)"
    status, *modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert status == "0"
    assert not {"scipy.sparse", "luigi", "pandas"} & set(modules)


RANX = """
import json, sys
from ranx import Run, fuse
runs = [Run(run) for run in json.load(sys.stdin)]
norms = {"sum": "min-max", "mnz": "min-max", "rrf": None}
json.dump([fuse(runs, norm=norm, method=method).to_dict() for method, norm in norms.items()], sys.stdout)
"""


@pytest.mark.slow
def test_agrees_with_ranx(shared_data):
    pytest.importorskip("numba", reason="needs ranx")
    paths = [shared_data / "acordar" / f"{name}.txt" for name in ("BM25F", "FSDM", "LMD [m]", "TF-IDF [d]")]
    runs = [read(path) for path in paths]
    shared = [query for query in runs[0] if all(query in run for run in runs)]
    done = subprocess.run(
        [sys.executable, "-c", RANX],
        input=json.dumps([{query: run[query] for query in shared} for run in runs]),
        capture_output=True,
        text=True,
        check=True,
    )
    # ranx scales a list of equal scores to 0, where we give 1, and ranks equal scores in another order.
    varied = [query for query in shared if all(len(set(run[query].values())) > 1 for run in runs)]
    untied = [
        query for query in shared if all(len(set(run[query].values())) == len(run[query]) for run in runs)
    ]
    assert len(varied) > 300 and len(untied) > 20
    for method, theirs in zip(("combsum", "combmnz", "rrf"), json.loads(done.stdout), strict=True):
        ours = fused(*paths, "--method", method)
        for query in untied if method == "rrf" else varied:
            assert ours[query] == pytest.approx(theirs[query], rel=1e-5, abs=1e-9), (method, query)

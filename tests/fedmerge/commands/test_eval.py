import json

import pytest

from fedmerge.cli import main

NAMES = {
    "P@5": "P_5",
    "P@10": "P_10",
    "AP": "map",
    "nDCG@10": "ndcg_cut_10",
    "RR": "recip_rank",
    "bpref": "bpref",
}


@pytest.mark.parametrize(
    ("run", "output"), [("results.test", "out.test.aq"), ("results.trunc", "out.test.aqc")]
)
def test_matches_trec_eval(shared_data, capsys, run, output):
    folder = shared_data / "trec_eval"
    rows = (line.split() for line in (folder / output).read_text().splitlines())
    theirs = {row[0]: row[2] for row in rows if row[1] == "all"}
    assert (
        main(["eval", str(folder / "qrels.test"), str(folder / run), "--json", "--measures", " ".join(NAMES)])
        == 0
    )
    ours = json.loads(capsys.readouterr().out)[str(folder / run)]
    assert {name: f"{value:.4f}" for name, value in ours.items()} == {
        name: theirs[NAMES[name]] for name in NAMES
    }


def test_an_unknown_measure_is_refused(capsys):
    assert main(["eval", "qrels", "run", "--measures", "nope"]) == 2
    assert "--measures" in capsys.readouterr().err

"""Probes, expansion and global idf in experiments."""

from pathlib import Path

import pytest

import fedmerge
from pipeline.retrieval.engine import SparseEngine
from pipeline.retrieval.models import MODELS
from tests import toy

pytestmark = pytest.mark.slow
SMALL = {"dataset": "set", "collections": 3, "partition": "chunks", "depth": 7, "max_queries": 4}
ENGINE = """
TEXTS = {"000": "time ponies ride", "013": "time ponies walk", "026": "ponies"}
TEXTS |= {"039": "blue tide", "052": "blue sea", "065": "blue time ride", "078": "blue sun"}

def search(query, k):
    with open("asked.txt", "a") as log:
        print(query, file=log)
    found = [id for id, text in TEXTS.items() if set(query.split()) & set(text.split())]
    hits = [{"id": id, "text": TEXTS[id]} for id in found]
    if query.endswith("ride ponies"):  # No sample holds this one, so it must be downloaded.
        hits.append({"id": "091", "text": "saddle"})
    return hits[:k]
"""


def total(table, column):
    return sum(table[column].to_pylist())


def test_probes_are_in_the_costs_and_give_the_merger_no_text(here):
    result = fedmerge.run(**SMALL, engines="lm", selector="top-documents:results=2", merger="raw")
    cost = result.load("merge", "cost")
    found = result.load("search")
    assert "text" not in found.column_names
    assert (cost["probes"].to_pylist(), cost["searches"].to_pylist()) == ([3] * 4, [3 + 2] * 4)
    assert total(cost, "results") == len(found) + 4 * 3 * 2
    assert total(cost, "snippet_bytes") == total(result.load("select", "spent"), "snippet_bytes") > 0
    assert total(cost, "bytes") == 60 * total(cost, "results") + total(cost, "snippet_bytes")
    assert "chosen" in result.load("select").column_names


def test_live_sources_get_probes_and_added_words(here):
    Path("engine.py").write_text(ENGINE)
    Path("f.toml").write_text('[[source]]\nname = "a"\ntype = "python"\nsearch = "engine:search"\n')
    live = {"dataset": "set", "federation": "f.toml", "max_queries": 1, "merger": "download"}
    result = fedmerge.run(**live, selector="count-based", expansion="global")
    [row] = result.load("search", "expansions").to_pylist()
    asked = Path("asked.txt").read_text().splitlines()
    typed = result.load("queries", "queries")["text"][0].as_py()
    assert row["added"] == "ride ponies"
    assert asked[-3:] == [typed, f"{typed} ride ponies", f"{typed} ride ponies"]  # The last is for downloads.
    assert "026" in result.load("merge", "run")["doc_id"].to_pylist()
    assert result.load("merge", "cost")["probes"].to_pylist() == [1]
    with pytest.raises(fedmerge.InputError, match="--global-idf needs a partitioned corpus"):
        fedmerge.run(**live, global_idf=True)


def test_global_idf_scores_as_a_central_index_and_leaves_sampling_alone(here):
    settings = SMALL | {"collections": 4, "selector": "all", "merger": "raw", "engines": " ".join(MODELS)}
    local = fedmerge.run(**settings)
    shared = fedmerge.run(**settings, global_idf=True)
    assert len(list(Path("data/artifacts/sample").iterdir())) == 1
    documents = shared.load("corpus").to_pydict()
    central = toy.index(documents["text"])
    texts = dict(
        zip(*shared.load("queries", "queries").select(["query_id", "text"]).to_pydict().values(), strict=True)
    )
    engines = {row["collection"]: row["engine"] for row in shared.load("index", "collections").to_pylist()}

    def agrees(row):
        engine = SparseEngine(central, engines[row["collection"]])
        rows, scores, _ = engine.search(toy.ANALYZER.query(texts[row["query_id"]]), central.size)
        expected = scores[rows == documents["doc_id"].index(row["doc_id"])][0]
        return row["score"] == pytest.approx(expected, rel=1e-5, abs=1e-7)

    assert set(engines.values()) == set(MODELS)
    assert all(map(agrees, shared.load("search").to_pylist()))
    assert {row["collection"] for row in local.load("search").to_pylist() if not agrees(row)} == set(engines)


@pytest.mark.parametrize("given", [{"global_idf": True}, {"expansion": "local"}, {"selector": "count-based"}])
def test_recorded_lists_refuse_all_three(here, given):
    Path("runs").mkdir()
    for name in "ab":
        Path("runs", f"{name}.trec").write_text("000 Q0 000 1 2.0 x\n")
    with pytest.raises(fedmerge.InputError, match="--runs"):
        fedmerge.run(dataset="set", runs="runs", **given)

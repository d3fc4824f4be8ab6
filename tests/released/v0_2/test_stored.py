"""What release 0.2.0 stored opens whole, and is used: no request, vector or index is paid for again."""

import hashlib
import json
import os
import shutil
import socket
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pyarrow.parquet as pq
import pytest
import tantivy

from fedmerge import Broker, load, run
from fedmerge.cli import main

HERE = Path(__file__).parent
ROWS = json.loads((HERE / "rows.json").read_text())
REPLIES = json.loads((HERE / "replies.json").read_text())
FOLDERS = sorted({Path(table).parent for table in ROWS})
QUERY = "comet orbit barley"
SAMPLE_SIZE = 6


def manifest_of(folder):
    return json.loads((folder / "manifest.json").read_text())


def files_in(*folders):
    """The content of each file, but for locks."""
    paths = [path for folder in folders for path in Path(folder).rglob("*") if path.is_file()]
    assert paths
    return {path: path.read_bytes() for path in paths if not path.name.endswith("lock")}


def logged(name):
    """What the project's Python engine was asked, or its embedder was given."""
    log = Path(f"{name}.log")
    return log.read_text().splitlines() if log.exists() else []


def skip_with_another_tantivy():
    [stamp] = Path("data/folder-indexes").glob("*/version.json")
    if json.loads(stamp.read_text())["tantivy"] != version("tantivy"):
        pytest.skip("another version of tantivy made it, so it is made anew")


@pytest.fixture
def offline(project, monkeypatch):
    """The variables of `every_option.toml` are set, and no connection can be made."""

    def refuse(*_, **__):
        raise OSError("a source was asked")

    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    monkeypatch.setattr(socket.socket, "connect", refuse)
    monkeypatch.setitem(sys.modules, "psycopg", None)
    for name, value in json.loads(Path("variables.json").read_text()).items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def unchanged_file_times(project, monkeypatch):
    """The folder source's files have the times that they were indexed with. A copy cannot keep them."""
    times = json.loads(Path("file-times.json").read_text())
    scan = os.scandir

    class Entry:
        def __init__(self, entry):
            self._entry = entry

        def __getattr__(self, name):
            return getattr(self._entry, name)

        def stat(self, **options):
            status = self._entry.stat(**options)
            values = {name: getattr(status, name) for name in dir(status) if name.startswith("st_")}
            values["st_mtime_ns"], values["st_ctime_ns"] = times[self.name]
            return SimpleNamespace(**values)

    def scandir(path="."):
        is_source = not isinstance(path, int) and Path(path) == project / "sea"
        return list(map(Entry, scan(path))) if is_source else scan(path)

    monkeypatch.setattr(os, "scandir", scandir)


def test_every_stage_is_stored():
    stages = """answers census central corpus corpus_embeddings csi descriptions embeddings evaluate held
        hybrid index judgments log log-qrels merge merged-top partition queries runs sample search select
        stats summary terms train"""
    assert {folder.parent.name for folder in FOLDERS} == set(stages.split())


@pytest.mark.parametrize("stage", sorted({folder.parent.name for folder in FOLDERS}))
def test_every_table_loads_with_its_rows(stage, tmp_path):
    for folder in (folder for folder in FOLDERS if folder.parent.name == stage):
        data_dir = tmp_path / folder  # Alone in its data folder, so that no setting is needed.
        manifest = manifest_of(
            shutil.copytree(HERE / "project" / folder, data_dir.joinpath(*folder.parts[1:]))
        )
        assert manifest["rows"]
        for table in manifest["rows"]:
            rows = load(stage, table, data_dir=data_dir).to_pylist()
            digest = hashlib.sha256(repr(rows).encode()).hexdigest()[:16]
            assert {"rows": len(rows), "sha256": digest} == ROWS[str(folder / table)]


def test_settings_find_an_artifact(project):
    found = {"data_dir": "experiment", "selector": "calibrated"}
    assert load("evaluate", "cost", merger="cori", **found).num_rows == 3
    assert load("merge", merger="probfuse", **found).num_rows
    assert load("evaluate", of="hybrid", embedder="word_vectors:embed", **found).num_rows
    assert load("train", merger="cori", **found).num_rows == 1
    assert load("sample", source="farm", sample_size=3).num_rows == 3
    assert load("merge", data_dir="recorded", runs="runs", merger="rrf").num_rows


def test_every_artifact_is_listed_and_shown(project, capsys):
    for data_dir in {folder.parts[0] for folder in FOLDERS}:
        assert main(["artifacts", "--data-dir", data_dir]) == 0
    listed = capsys.readouterr().out
    assert "DAMAGED" not in listed
    for folder in FOLDERS:
        assert folder.name in listed
        assert main(["artifacts", "show", folder.name, "--data-dir", folder.parts[0]]) == 0
        shown = capsys.readouterr().out
        for table in (Path(name) for name in ROWS if Path(name).parent == folder):
            assert f"{table.name}: {ROWS[str(table)]['rows']} rows" in shown


def test_the_tantivy_indexes_open(project):
    folders = Path("experiment/artifacts/index").glob("*/tantivy-*")
    assert [tantivy.Index.open(str(folder)).searcher().num_docs for folder in folders] == [8, 8]


def test_sampling_takes_no_sample_census_or_vector_again(project):
    stored = ("data/artifacts/sample", "data/artifacts/census", "data/vectors")
    before = files_in(*stored)
    assert main(["sample", "federation.toml"]) == 0
    assert files_in(*stored) == before
    assert logged("searched") == logged("embedded") == []


def test_every_type_of_source_keeps_its_sample(offline, capsys):
    before = files_in("options")
    assert main(["sample", "every_option.toml"]) == 0
    assert capsys.readouterr().out.count(" cached ") == len(list(Path("options/artifacts/sample").iterdir()))
    assert files_in("options") == before
    assert logged("searched") == logged("embedded") == []


def test_a_new_secret_keeps_the_samples_and_a_new_address_does_not(offline, monkeypatch, capsys):
    monkeypatch.setenv("NOTES_TOKEN", "made-up-token-2")
    assert main(["sample", "every_option.toml"]) == 0
    monkeypatch.setenv("NOTES_URL", "https://other.invalid/api")
    assert main(["sample", "every_option.toml"]) == 1
    [error] = [line for line in capsys.readouterr().err.splitlines() if line.startswith("error")]
    assert "json-plain" in error


def test_the_sample_that_was_asked_for_last_is_in_use(project):
    """A calibration holds for the samples that it was made with, and those of 3 were taken later."""
    with Broker("federation.toml") as broker:
        assert not any("have changed" in note for note in broker.search(QUERY).notes)
    records = list(Path("data/artifacts/sample").glob("*/chosen.json"))
    assert [manifest_of(path.parent)["rows"]["documents"] for path in records] == [SAMPLE_SIZE] * 3
    for path in records:
        path.unlink()
    with Broker("federation.toml") as broker:
        assert any("samples have changed" in note for note in broker.search(QUERY).notes)


def test_a_sample_of_the_first_release_stays_with_the_place_that_claimed_it(project, monkeypatch):
    monkeypatch.chdir(shutil.copytree(HERE.parent / "project", project / "first"))
    shutil.copy(project / "sample-claims.json", "data")
    shutil.copytree("sea", "ice")
    for place in ("ice", "sea"):  # Unclaimed, the first place would take the old sample.
        monkeypatch.setenv("SEA_DOCS", place)
        assert main(["sample", "federation.toml"]) == 0
        assert len(list(Path("data/artifacts/sample").iterdir())) == 3 + 1


def test_an_interrupted_sampling_goes_on_from_its_journal(project):
    [journal] = Path("interrupted/journals").iterdir()
    requests = [json.loads(line)[0] for line in journal.read_text().splitlines()]
    *replayed, _sent_again = [request[2] for request in requests if request[1] == "search"]
    assert main(["sample", "interrupted.toml"]) == 0
    resumed, documents = logged("searched"), load("sample", data_dir="interrupted")
    assert not journal.exists()

    shutil.rmtree("interrupted")
    Path("searched.log").unlink()
    assert main(["sample", "interrupted.toml"]) == 0
    assert replayed and logged("searched") == replayed + resumed
    assert load("sample", data_dir="interrupted") == documents


def test_an_interrupted_calibration_goes_on_from_its_journal(project):
    queries = [line.partition("\t")[2] for line in Path("log.tsv").read_text().splitlines()]
    assert main(["calibrate", "federation.toml", "log.tsv", "--selector", "query-log"]) == 0
    assert logged("searched") == queries[5:]


def test_the_broker_takes_up_the_calibration_by_itself(project):
    with Broker("federation.toml") as broker:
        assert logged("searched") == []
        reply = broker.search(QUERY)
    assert logged("searched") == [QUERY]
    with Broker("federation.toml", selector="calibrated") as broker:
        assert reply.asked == broker.search(QUERY).asked
    assert not any("fedmerge calibrate" in note for note in reply.notes)
    with Broker("federation.toml", selector="calibrated:recall=0.3") as broker:
        assert len(broker.search("barley").asked) < len(broker.sources)


@pytest.mark.parametrize("method", REPLIES)
def test_a_trained_model_gives_the_same_answer(project, method):
    role, name = method.split()
    methods = {"selector": "all", "merger": "rrf", role: name}
    with Broker("federation.toml", top_collections=2, **methods) as broker:
        reply = broker.search(QUERY)
    assert not any("fedmerge calibrate" in note for note in reply.notes)
    assert set(logged("searched")) <= {QUERY}
    if role == "selector":
        assert list(reply.asked) == REPLIES[method]
    else:
        scores = {f"{hit.source}/{hit.id}": hit.score for hit in reply.hits}
        assert scores == pytest.approx(REPLIES[method], abs=1e-6)


def test_the_broker_encodes_no_sampled_document(project):
    with Broker("federation.toml", selector="adaptive", merger="adaptive") as broker:
        documents = {json.loads(line)["text"] for line in Path("corpus.jsonl").read_text().splitlines()}
        assert not any(text in line for text in documents for line in logged("embedded"))
        assert not any("words alone" in note for note in broker.search(QUERY).notes)
    assert QUERY in logged("embedded")


def test_the_vectors_are_found_after_numpy_is_upgraded(project, monkeypatch):
    monkeypatch.setattr(np, "__version__", "3.0.0")
    assert main(["sample", "federation.toml"]) == 0
    assert logged("embedded") == []


@pytest.mark.parametrize(
    "file, old, new",
    [("word_vectors.py", "% 8", "% 7"), ("federation.toml", ":embed", ":embed:max_words=99")],
)
def test_another_embedder_does_not_take_the_vectors(project, file, old, new):
    Path(file).write_text(Path(file).read_text().replace(old, new))
    assert main(["sample", "federation.toml"]) == 0
    assert len(logged("embedded")) == 3 * SAMPLE_SIZE


def test_dropping_old_samples_drops_their_vectors(project):
    assert main(["sample", "federation.toml", "--sample-size", "3", "--drop-old"]) == 0
    assert sum(pq.read_metadata(path).num_rows for path in Path("data/vectors").rglob("*.parquet")) == 3 * 3
    assert logged("embedded") == []


def test_an_experiment_encodes_nothing_again(project):
    shutil.rmtree("experiment/artifacts")
    inputs = {
        "corpus": "corpus.jsonl",
        "topics": "topics.tsv",
        "qrels": "qrels.txt",
        "data_dir": "experiment",
    }
    testbed = {"partition": "source", "source_field": "source", "engines": "bm25", "selector": "all"}
    result = run(**inputs, **testbed, embedder="word_vectors:embed", merger="rrf", sample_size=1)
    assert "corpus_embeddings" in result.ran
    documents = {json.loads(line)["text"] for line in Path("corpus.jsonl").read_text().splitlines()}
    assert documents.isdisjoint(logged("embedded"))


def test_the_broker_makes_its_summary_from_the_censuses(project):
    shutil.rmtree("data/artifacts/summary")
    Broker("federation.toml").close()
    counted = {row["collection"]: row["documents"] for row in load("summary", "collections").to_pylist()}
    assert (counted["sea"], counted["farm"]) == (8, 8)  # The samples hold 6.


def test_the_stored_summary_is_not_made_again(project):
    skip_with_another_tantivy()
    before = files_in("data/artifacts/summary")
    with Broker("federation.toml", selector="cori", merger="rrf", top_collections=1) as broker:
        assert list(broker.search("barley").asked) == ["farm"]
    assert files_in("data/artifacts/summary") == before


def test_the_folder_index_is_not_built_again(unchanged_file_times):
    skip_with_another_tantivy()
    before = files_in("data/folder-indexes")
    with Broker("federation.toml", merger="rrf") as broker:
        found = {hit.id for hit in broker.search("tide", sources=["sea"]).hits}
        filters = {"after": "1970", "type": [name.rpartition(".")[2] for name in found]}
        assert {hit.id for hit in broker.search("tide", sources=["sea"], filters=filters).hits} == found
    assert found and found == {path.name for path in Path("sea").iterdir() if "tide" in path.read_text()}
    assert files_in("data/folder-indexes") == before


@pytest.mark.slow
def test_an_experiment_takes_no_sample_or_census_again(project):
    stored = ("data/artifacts/sample", "data/artifacts/census")
    before = files_in(*stored)
    line = "-m luigi --module tasks EvaluateMerger --federation federation.toml --topics topics.tsv"
    line += " --qrels qrels.txt --depth 10 --representation full --out out"
    done = subprocess.run([sys.executable, *line.split()], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert Path("out/run.trec").read_text()
    assert files_in(*stored) == before


def test_the_data_holds_no_path_but_the_neutral_one():
    for path, content in files_in(HERE / "project").items():
        if path.suffix == ".parquet":
            content = repr(pq.read_table(path).to_pylist()).encode()
        for neutral in (b"file:///tmp/project/", b"/tmp/project/"):
            content = content.replace(neutral, b"")
        assert b"file:/" not in content and b'": "/' not in content and b"=/" not in content, path

"""Deleted documents: cached text expires, and a purge removes it from the data folder and from memory."""

import json
import shutil
import time
from pathlib import Path

import pyarrow.parquet as pq
import pytest
import tantivy

import fedmerge
from fedmerge import Broker, DocumentUnavailable, InputError
from fedmerge.cli import main
from pipeline.broker.calibration.stored import private_folder
from pipeline.broker.federation import load_federation
from pipeline.core.files import is_exposed
from pipeline.store.store import Store

COMMON = "the time of new data people water system"
SECRET = f"{COMMON} qzsalary qzbonus qzpayroll"
FEDERATION = """deadline = 100
max_probes = 40
representation = "full"
embedder = "purge_model:embed"
[[source]]
name = "files"
type = "folder"
path = "files"
"""


def traces(folder, word="qzsalary"):
    """The files that hold the word, with Parquet and tantivy decoded."""
    found = []
    for path in (path for path in folder.rglob("*") if path.is_file()):
        content = repr(pq.read_table(path).to_pydict()).encode() if path.suffix == ".parquet" else b""
        if path.name == "meta.json" and tantivy.Index.open(str(path.parent)).searcher().doc_freq(
            "id", "secret.txt"
        ):
            content = word.encode()
        if any(word[:7].encode() in each for each in (content, path.read_bytes())):
            found.append(path.relative_to(folder))
    return found


def vector_count(data):
    return sum(pq.read_metadata(file).num_rows for file in data.glob("vectors/*/*.parquet"))


@pytest.fixture
def file(tmp_path):
    (tmp_path / "files").mkdir()
    for name, text in {"secret": SECRET, "a": f"{COMMON} apple", "b": f"{COMMON} banana"}.items():
        (tmp_path / "files" / f"{name}.txt").write_text(text)
    (tmp_path / "purge_model.py").write_text("def embed(texts):\n    return [[1, len(t)] for t in texts]\n")
    (tmp_path / "f.toml").write_text(FEDERATION)
    return tmp_path / "f.toml"


def test_a_shown_hit_expires_and_leaves_memory(monkeypatch):
    rows = [{"id": "1", "text": SECRET}]
    with Broker({"f": lambda query, k: rows}, deadline=100) as broker:
        broker.search("data")
        rows.clear()
        clock = time.monotonic
        monkeypatch.setattr(time, "monotonic", lambda: clock() + 800)
        assert broker.fetch("f", "1").text == SECRET
        monkeypatch.setattr(time, "monotonic", lambda: clock() + 1000)
        with pytest.raises(DocumentUnavailable):
            broker.fetch("f", "1")
        monkeypatch.setattr(time, "monotonic", lambda: clock() + 2000)
        assert broker._sources.opened["f"].at_hand("1") is None
        broker._samples.clear_caches()
        assert not any(cache._kept for cache in broker._samples._caches)


def test_a_purge_leaves_no_trace_and_keeps_the_samples(file, capsys):
    data = load_federation(file).data_dir
    with Broker(file) as broker:
        broker.sample()
        broker.sample(refresh=True)
        ages = [sample.created for sample in Store(data).all("sample")]
        (data / "journals" / "source.key.jsonl").write_text(
            "".join(
                json.dumps([[1, "fetch", id], {"id": id, "text": text}]) + "\n"
                for id, text in (("a.txt", "apple"), ("secret.txt", SECRET))
            )
        )
        (private_folder(load_federation(file)) / "key.jsonl").write_text(json.dumps(SECRET))
        places = {path.parts[path.parts[0] == "artifacts"] for path in traces(data)}
        assert places == {"sample", "summary", "census", "journals", "calibrations", "folder-indexes"}
        assert any(path.name == "probes.parquet" for path in traces(data)) and vector_count(data) == 3

        (file.parent / "files" / "secret.txt").unlink()
        assert main(["purge", str(file), "files", "secret.txt"]) == 0
        assert "removed the document from the sample" in capsys.readouterr().out
        broker._samples.clear_caches()
        broker._samples.read_if_changed()
        summary = broker._samples.current.summary
        assert len(summary.csi.owners) == 2 and len(broker._samples.current.vectors) == 2
        assert {hit.id for hit in broker.search("data").hits} == {"a.txt", "b.txt"}
    assert traces(data) == traces(data, "secret.txt") == [] and vector_count(data) == 2
    assert "apple" in (data / "journals" / "source.key.jsonl").read_text()
    samples = Store(data).all("sample")
    assert [sample.created for sample in samples] == ages and len(ages) == 2
    assert all(each.exists() and not is_exposed(each.path / "documents.parquet") for each in samples)
    with Broker(file) as broker:
        outcome = broker.sample()["files"]
    assert (outcome["taken"], outcome["documents"]) == (False, 2) and traces(data) == []


@pytest.mark.slow
def test_a_purge_removes_an_experiments_artifacts(file):
    file.write_text(FEDERATION.replace('representation = "full"\n', ""))
    data = load_federation(file).data_dir
    (file.parent / "topics.tsv").write_text("1\tdata\n")
    (file.parent / "qrels.txt").write_text("1 0 a.txt 1\n")
    inputs = {"topics": file.parent / "topics.tsv", "qrels": file.parent / "qrels.txt"}
    fedmerge.run(federation=file, data_dir=data, merger="adaptive", **inputs)
    assert {"csi", "search"} <= {path.parts[1] for path in traces(data)}
    (file.parent / "files" / "secret.txt").unlink()
    assert main(["purge", str(file), "files", "secret.txt"]) == 0
    assert traces(data) == []


def test_every_running_broker_forgets_the_document_and_no_other(tmp_path):
    rows = [{"id": "1", "text": SECRET}, {"id": "2", "text": COMMON}]
    sources = {"f": lambda query, k: rows, "g": lambda query, k: [{"id": "1", "text": "other data"}]}
    settings = {"data_dir": tmp_path, "deadline": 100, "max_probes": 5}
    with Broker(sources, **settings) as first, Broker(sources, **settings) as second:
        first.sample()
        for broker in (first, second):
            broker.search("data")
        del rows[0]
        assert first.purge("f", "1")["not_reached"] == []
        assert len(first._samples.current.summary.csi.owners) == 2
        second._samples.clear_caches()
        for broker in (first, second):
            with pytest.raises(DocumentUnavailable):
                broker.fetch("f", "1")
            assert broker._sources.opened["f"].at_hand("1") is None
            assert (broker.fetch("f", "2").text, broker.fetch("g", "1").text) == (COMMON, "other data")


def test_a_summary_that_was_stored_during_a_purge_is_not_used(tmp_path):
    rows = [{"id": "1", "text": SECRET}, {"id": "2", "text": COMMON}]
    sources = {"f": lambda query, k: rows}
    with Broker(sources, data_dir=tmp_path / "data", max_probes=3) as broker:
        broker.sample()
        shutil.copytree(tmp_path / "data/artifacts/summary", tmp_path / "late")
        broker.purge("f", "1")
    shutil.copytree(tmp_path / "late", tmp_path / "data/artifacts/summary", dirs_exist_ok=True)
    with Broker(sources, data_dir=tmp_path / "data") as broker:
        assert broker._samples.current.summary.csi.index.df("qzbonus") == 0


def test_a_purge_reports_what_it_did_not_reach(tmp_path):
    sources = dict.fromkeys("fg", lambda query, k: [{"id": "1", "text": SECRET}])
    with Broker(sources, data_dir=tmp_path, max_probes=3) as broker:
        broker.sample()
        journal = tmp_path / "journals" / "source.key.jsonl"
        journal.write_text(json.dumps([[1, "fetch", "1"], {"id": "1", "text": SECRET}]) + "\n")
        with Store(tmp_path).holding("sample", "key"):
            running, copy = broker.purge("f", "1")["not_reached"]
        assert "sampling is under way" in running and "the same text as '1' of g" in copy
        with pytest.raises(InputError, match="source"):
            broker.purge("h", "1")


@pytest.mark.parametrize("failing", [1, 2, 3])
def test_an_interrupted_purge_loses_no_sample(tmp_path, monkeypatch, failing):
    rows = [{"id": "1", "text": SECRET}, {"id": "2", "text": COMMON}]
    with Broker({"f": lambda query, k: rows}, data_dir=tmp_path, max_probes=3) as broker:
        broker.sample()
        broker._samples.close()
        rename = Path.rename
        renames = []

        def interrupted(path, target):
            renames.extend([path] if "sample" in str(path.relative_to(tmp_path)) else [])
            if len(renames) == failing:
                raise KeyboardInterrupt
            return rename(path, target)

        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(Path, "rename", interrupted)
            broker.purge("f", "1")
        [sample] = Store(tmp_path).all("sample")
        assert sample.exists() and sample.rows("documents") == (1 if failing == 3 else 2)
        broker.purge("f", "1")
    assert traces(tmp_path) == [] and sample.rows("documents") == 1

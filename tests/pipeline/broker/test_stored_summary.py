"""The summary that a broker stores to start sooner."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from fedmerge import Broker
from fedmerge.cli import main
from pipeline.broker.federation import load_federation
from pipeline.broker.samples import summary as stored_summary
from pipeline.broker.samples import summary as summarizing
from pipeline.broker.samples.stored import stored_sources
from pipeline.store.store import Store

TEXTS = {
    "a": ["time disks failure", "time disk kernel C++", "time the routers"],
    "b": ["time printer café", "time disk"],
}
SOURCES = {name: {"type": "folder", "path": name} for name in TEXTS}


@pytest.fixture
def file(tmp_path, monkeypatch, federation):
    monkeypatch.chdir(tmp_path)
    for name, texts in TEXTS.items():
        Path(name).mkdir()
        for number, text in enumerate(texts):
            Path(f"{name}/{number}.txt").write_text(text)
    path = federation(SOURCES)
    assert main(["sample", str(path)]) == 0
    return path


@pytest.fixture
def made(monkeypatch):
    """One entry for each time that the samples are analysed."""
    calls = []
    make = summarizing.summary_tables
    monkeypatch.setattr(summarizing, "summary_tables", lambda *given: calls.append(1) or make(*given))
    return calls


def search(file, query="disk café", **settings):
    with Broker(file, **settings) as broker:
        return broker.search(query)


def stored():
    return Store("data").all("summary")


def test_the_second_start_reads_what_the_first_stored(file, made):
    assert search(file) == search(file)
    assert len(made) == 1
    [summary] = stored()
    assert not [path for path in (summary.path, *summary.path.iterdir()) if path.stat().st_mode & 0o077]


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("postings.parquet", lambda old: old[:-9]),
        ("postings.parquet", lambda old: old[:30] + bytes(20) + old[50:]),
        ("manifest.json", lambda old: b"{}"),
    ],
)
def test_a_damaged_one_is_made_again(file, made, name, damage):
    expected = search(file)
    path = stored()[0].path / name
    path.write_bytes(damage(path.read_bytes()))
    assert search(file) == search(file) == expected
    assert len(made) == 2


def test_a_sample_taken_again_under_its_old_key_replaces_it(file):
    search(file)
    shutil.rmtree("data/artifacts/sample")
    Path("b/0.txt").write_text("time zebra")
    main(["sample", str(file)])
    assert search(file, "zebra").asked["b"].endswith("query terms in its sample: 1")
    assert len(stored()) == 1


@pytest.mark.parametrize("constant", ["_VERSION", "ANALYSIS_VERSION"])
def test_one_of_another_version_is_not_used(file, made, monkeypatch, constant):
    search(file)
    monkeypatch.setattr(stored_summary, constant, 99)
    search(file)
    assert (len(made), len(stored())) == (2, 1)


def test_one_of_another_language_is_not_used(file):
    search(file)
    assert search(file, "routers", language="none").asked["a"].endswith("query terms in its sample: 1")


def test_one_that_lacks_a_new_and_unsampled_source_is_not_used(file, federation):
    def collections(path):
        loaded = load_federation(path)
        return summarizing.sampled_summary(loaded, stored_sources(loaded, Store("data")))[0].collections

    assert collections(file) == ("a", "b")
    assert collections(federation(SOURCES | {"c": {"type": "folder", "path": "c"}})) == ("a", "b", "c")


def test_a_folder_that_cannot_be_written_does_without(file):
    expected = search(file)
    shutil.rmtree("data/artifacts/summary")
    shutil.rmtree("data/.work")
    Path("data/.work").touch()  # Unlike a mode, this stops root too.
    assert search(file) == expected
    assert not stored()


def test_it_is_dropped_with_its_samples(file):
    search(file)
    main(["sample", str(file), "--refresh", "a", "--drop-old"])
    assert not stored()


@pytest.mark.slow
def test_a_search_with_it_imports_no_slow_library(file):
    search(file)
    program = "import sys, fedmerge.cli as c; c.main(['search', sys.argv[1], 'disk']); print(*sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", program, str(file)], text=True).split()
    assert "[a]" in printed
    assert not {"pandas", "scipy.sparse", "luigi", "httpx", "asyncio"} & set(printed)

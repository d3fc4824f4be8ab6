"""True statistics from live sources."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import tantivy

import fedmerge
from fedmerge import Broker
from fedmerge.cli import main
from pipeline.broker.federation import load_federation
from pipeline.connectors import tantivy as tantivy_connector
from pipeline.core.errors import CannotList, InputError
from pipeline.core.files import is_exposed
from pipeline.store.store import Store
from pipeline.summaries import census as scanning
from pipeline.summaries.methods.base import SUMMARIZERS
from tests.pipeline.broker import counted

pytestmark = pytest.mark.slow
HELD = counted.documents(450)
SQLITE = {"type": "sqlite", "path": "s.db", "table": "t", "title_field": "title"}
TANTIVY = {"type": "tantivy", "path": "index", "title_field": "title"}
FULL = {"representation": "full", "sample_size": 8}


@pytest.fixture(autouse=True)
def small_batches(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(scanning, "_BATCH_CHARACTERS", 5000)
    monkeypatch.setattr(tantivy_connector, "_ADDRESSES_AT_ONCE", 250)


def make_table(options="tokenize=porter", held=HELD):
    Path("s.db").unlink(missing_ok=True)
    with closing(sqlite3.connect("s.db")) as database, database:
        database.execute("CREATE TABLE kept(title, text)")
        database.execute(f"CREATE VIRTUAL TABLE t USING fts5(title, text, {options})")
        rows = [(7 * number - 50, title or None, text) for number, (title, text) in enumerate(held)]
        for table in ("kept", "t"):
            database.executemany(f"INSERT INTO {table}(rowid, title, text) VALUES (?, ?, ?)", rows)


def make_index(stored=True):
    schema = tantivy.SchemaBuilder()
    schema.add_text_field("id", stored=True, tokenizer_name="raw")
    schema.add_text_field("title", stored=True)
    schema.add_text_field("text", stored=stored)
    Path("index").mkdir()
    writer = tantivy.Index(schema.build(), "index").writer(num_threads=1)
    for number, (title, text) in enumerate([("gone", "deleted"), *HELD]):
        writer.add_document(tantivy.Document(id=str(number), title=title, text=text))
        if number % 300 == 299:
            writer.commit()
    writer.delete_documents_by_term("id", "0")
    writer.commit()
    writer.wait_merging_threads()


def opened(federation, entry):
    return closing(load_federation(federation({"s": entry})).open("s"))


def lexicon(broker):
    return broker._samples.current.summary.lexicon


def censuses():
    return Store("data").all("census")


@pytest.mark.parametrize(
    "options, entry",
    [
        ("tokenize=porter", {}),
        ("tokenize=trigram, detail=none", {}),
        ("content=kept", {}),
        ("content=''", {"content_table": "kept"}),
    ],
)
def test_sqlite_is_counted_and_left_as_it_was(federation, options, entry):
    make_table(options)
    before = Path("s.db").read_bytes()
    with opened(federation, SQLITE | entry) as source:
        counted.assert_counts(source, HELD)
    assert Path("s.db").read_bytes() == before


def test_sqlite_can_be_written_between_pages(federation):
    make_table()
    with opened(federation, SQLITE) as source, closing(sqlite3.connect("s.db", timeout=0)) as writer:
        pages = source.every_page()
        first = next(pages)
        with writer:
            writer.execute("INSERT INTO t(text) VALUES ('late')")
        assert [len(page) for page in (first, *pages)] == [200, 200, 51]


def test_tantivy_is_counted_without_its_deleted_documents(federation):
    make_index()
    with opened(federation, TANTIVY) as source:
        counted.assert_counts(source, HELD)


def test_a_folder_is_counted_without_its_bad_files(federation):
    Path("notes").mkdir()
    Path("notes/bad.docx").write_bytes(b"no archive")
    for number, text in enumerate(["otters swim", "otters and herons", "herons wade, herons fly"]):
        Path(f"notes/{number}.html").write_text(f"<title>River</title><p>{text}</p>")
    with opened(federation, {"type": "folder", "path": "notes"}) as source:
        listed = [document for page in source.every_page() for document in page]
        assert sorted(document.id for document in listed) == ["0.html", "1.html", "2.html"]
        assert listed == [source.fetch(document.id) for document in listed]


def test_sources_without_their_text_say_so(federation):
    make_index(stored=False)
    make_table("content=''")
    for entry, reason in ((TANTIVY, "'text' is not stored"), (SQLITE, "contentless")):
        with opened(federation, entry) as source, pytest.raises(CannotList, match=reason):
            next(source.every_page())


def test_a_census_is_stored_renewed_and_dropped_with_its_sample(federation, capsys):
    make_table()
    main(["sample", str(federation({"s": SQLITE}, sample_size=8))])
    path = federation({"s": SQLITE}, **FULL)
    with Broker(path) as broker:
        assert any("no true statistics yet" in note for note in broker.search("water").notes)
        assert not broker.sample()["s"]["taken"]
        assert lexicon(broker).sizes.tolist() == [450]
        assert not any("true statistics" in note for note in broker.search("water").notes)
    [first] = censuses()
    assert not any(map(is_exposed, [first.path, *first.path.iterdir()]))
    make_table(held=HELD[:300])
    assert main(["sample", str(path)]) == 0
    assert "census     cached" in capsys.readouterr().out
    with Broker(path) as broker:
        assert lexicon(broker).sizes.tolist() == [450]
        broker.sample(refresh=True, drop_old=True)
        assert lexicon(broker).sizes.tolist() == [300]
    assert len(censuses()) == 1
    assert not first.exists()


def test_a_failed_census_stores_nothing_and_is_tried_again(federation, capsys):
    make_table()
    main(["sample", str(federation({"s": SQLITE}, sample_size=8))])
    Path("s.db").rename("away.db")
    path = str(federation({"s": SQLITE}, **FULL))
    assert main(["sample", path]) == 1
    assert "cannot read the true statistics of s: there is no file" in capsys.readouterr().err
    assert not censuses()
    Path("away.db").rename("s.db")
    assert main(["sample", path]) == 0
    assert len(censuses()) == 1


def search(query, k):
    found = [
        {"id": str(number), "text": text}
        for number, (_, text) in enumerate(HELD)
        if set(query.lower().split()) & set(text.lower().split())
    ]
    return found[:k]


FUNCTION = {"type": "python", "search": "tests.pipeline.broker.test_census:search"}


def test_an_experiment_shares_the_brokers_census_and_its_fallback(federation):
    make_table()
    path = federation({"s": SQLITE, "f": FUNCTION}, **FULL)
    with Broker(path) as broker:
        assert "its sample is used instead" in broker.sample()["f"]["notes"][-1]
        live = lexicon(broker)
    assert live.documents.tolist() == [450, round(live.sizes[1])]
    assert live.documents[1] > 8
    Path("topics.tsv").write_text("1\twater\n")
    Path("qrels.txt").write_text("1 0 6 1\n")
    fedmerge.run(federation=path, topics="topics.tsv", qrels="qrels.txt", merger="rrf", **FULL)
    assert len(censuses()) == 2
    [stats] = Store("data").all("stats")
    assert stats.read("collections")["words"].to_pylist() == live.words.tolist()
    assert not is_exposed(stats.path)
    with Broker(path) as broker:
        broker.sample(refresh=True, drop_old=True)
    assert not stats.exists()


@pytest.mark.parametrize("name", SUMMARIZERS.members)
def test_every_summary_serves_a_broker(name):
    sources = {"f": search, "empty": lambda query, k: []}
    with Broker(sources, summary=name, selector="surrogates", sample_size=8, data_dir="data") as broker:
        assert broker.search("water").hits
        broker.sample()
        assert broker.search("water").hits
        assert not broker.search("zebra").hits
        assert not broker.search("of and").failures


@pytest.mark.parametrize(
    "general, message",
    [
        ({"representation": "ful"}, "representation 'ful'"),
        ({"summary": "prune:min_df=0"}, "summary: .*min_df"),
        ({"representation": "full", "summary": "first-n"}, "needs single documents"),
    ],
)
def test_keys_that_cannot_work_are_refused(federation, general, message):
    with pytest.raises(InputError, match=message):
        Broker(federation({"f": FUNCTION}, **general))

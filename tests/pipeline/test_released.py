"""Release 0.1's source classes still search, and still call a subclass's methods."""

import importlib
import sqlite3

import pytest


def old(module):
    return importlib.import_module(f"pipeline.sources.live.{module}")


@pytest.fixture
def table(tmp_path):
    with sqlite3.connect(tmp_path / "n.db") as database:
        database.execute("CREATE VIRTUAL TABLE notes USING fts5(text)")
        database.execute("INSERT INTO notes VALUES ('the disk is full'), ('a tide')")
    return {"path": "n.db", "table": "notes"}


def test_a_subclass_with_its_own_hits(tmp_path):
    class Shelf(old("base").LiveSource):
        options = {"word": "oak"}

        def hits(self, query, words, k):
            assert self.seconds_left() > 0
            return [{"id": 7, "text": f"{self.given['word']} {words}"}], 31

    shelf = Shelf("s", old("base").Setup({"word": "elm"}, tmp_path))
    results = shelf.search("the disk", 5)
    assert (results.ids, results.total) == (["7"], 31)
    assert shelf.fetch("7").text == shelf.recent("7")["text"] == "elm ['disk']"


def test_a_built_in_source_calls_an_overridden_method(tmp_path, table):
    statements = []

    class Logged(old("sql").SqliteSource):
        def rows(self, statement, values):
            statements.append(statement)
            return super().rows(statement, values)

    source = Logged("s", old("base").Setup(table, tmp_path))
    assert source.search("disk", 5).ids == ["1"]
    assert any("MATCH" in statement for statement in statements)
    assert source.document("2").text == "a tide"


def test_a_federation_opens_the_old_classes(federation, table):
    source = old("federation").load_federation(federation({"s": {"type": "sqlite", **table}})).open("s")
    assert isinstance(source, old("sql").SqliteSource)
    assert source.hits("", ["tide"], 5)[1] == 1


def test_a_preset_and_a_page_reader(tmp_path, serve):
    url = serve(lambda request: (200, {}, [{"response": {"docs": [{"id": request.path}], "numFound": 1}}]))
    solr = old("json_api").Solr("s", old("base").Setup({"url": f"{url}/core"}, tmp_path))
    assert solr.search("disk", 5).ids[0].startswith("/core/select?q=disk")

    class Echo(old("http").HttpSource):
        def page(self, values):
            content, _ = self.request(old("http").fill_url(self.given["url"], values))
            return [{"id": "1", "text": content.decode()}], 1

    echo = Echo("s", old("base").Setup({"url": url + "/?q={query}"}, tmp_path))
    assert "/?q=disk" in echo.fetch(echo.search("disk", 5).ids[0]).text

"""The connectors' dates and metadata, and the filters that they send to their engines."""

import json
import os
import sqlite3
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from email.utils import format_datetime
from urllib.parse import parse_qs, urlsplit

import pytest
import tantivy

from fedmerge import Broker, InputError, Results, SearchRequest, Source
from pipeline.broker.federation import load_federation
from pipeline.broker.samples.location import location
from pipeline.connectors.mcp.results import ToolResult
from pipeline.core.filters import canonical_filters
from tests.pipeline.connectors import filtering

MARCH = datetime(2025, 3, 1, tzinfo=UTC)
NAMED = {"date_field": "made", "metadata_fields": ["kind", "size"]}
ROW = {"id": "1", "text": "disk", "made": "2025-03-01T00:00:00Z", "kind": "memo", "size": 3}
FILTERS = {"after": "2025-01-01T01:00+01:00", "before": "2026", "kind": ["memo", "a b"], "size": 3}


@pytest.fixture
def opened(federation):
    with ExitStack() as stack:
        yield lambda **keys: stack.enter_context(closing(load_federation(federation({"s": keys})).open("s")))


def filtered(source, filters, query="disk"):
    return source.answer(SearchRequest(query, filters=canonical_filters(filters)))


@pytest.mark.parametrize("content", ["", ", content=notes, content_rowid=id"])
def test_sqlite_agrees_with_the_broker(opened, tmp_path, content):
    fields = {"kind": filtering.TEXTS, "size": [0, 3, "3", 0.5, -2, "big"]}
    rows = filtering.documents(fields)
    forms = [datetime.isoformat, str, format_datetime, datetime.timestamp]
    with closing(sqlite3.connect(tmp_path / "n.db")) as database, database:
        database.execute(
            "CREATE TABLE notes (id INTEGER PRIMARY KEY, text, made, kind TEXT COLLATE NOCASE, size)"
        )
        for number, row in enumerate(rows):
            made = forms[number % 4] if row["made"] and row["made"].year > 2000 else str
            stored = row | {"made": made(row["made"])}  # "None" is no date.
            database.execute("INSERT INTO notes VALUES (:id, :text, :made, :kind, :size)", stored)
        database.execute("UPDATE notes SET made = CAST(x'ff' AS TEXT) WHERE made = 'None' AND id % 2")
        columns = "text" if content else "text, made, kind, size"
        database.execute(f"CREATE VIRTUAL TABLE t USING fts5({columns}{content})")
        database.execute(f"INSERT INTO t (rowid, {columns}) SELECT id, {columns} FROM notes")
    source = opened(type="sqlite", path="n.db", table="t", **NAMED)
    assert filtering.check_agreement(source, rows, fields) == 1
    # The text "3" is not the number 3, although SQLite would convert one to the other.
    unconverted = filtered(source, {"kind": "3.0"})
    assert (unconverted.ids, unconverted.filtered_out) == ([], 0)


def test_sqlite_filters_the_rows_that_it_scans_for_short_words(opened, tmp_path):
    with closing(sqlite3.connect(tmp_path / "n.db")) as database, database:
        database.execute("CREATE VIRTUAL TABLE t USING fts5(text, kind UNINDEXED, tokenize=trigram)")
        database.execute("INSERT INTO t VALUES ('db', 'memo'), ('db', 'pdf'), ('qa', 'pdf')")
    source = opened(type="sqlite", path="n.db", table="t", metadata_fields=["kind"])
    results = filtered(source, {"kind": "pdf"}, "db qa")
    assert (sorted(results.ids), results.filtered_out) == (["2", "3"], 0)


def test_a_folder_agrees_with_the_broker(opened, tmp_path):
    fields = {"type": ["txt", "md", "html"]}
    rows = [row for row in filtering.documents(fields) if row["made"] and row["type"]]
    (tmp_path / "files/v1.2").mkdir(parents=True)
    for number, row in enumerate(rows):
        row["id"] = f"v1.2/{number}.{row['type'].upper() if number % 2 else row['type']}"
        (file := tmp_path / "files" / row["id"]).write_text(row["text"])
        os.utime(file, (0, row["made"].timestamp()))
    source = opened(type="folder", path="files")
    assert filtering.check_agreement(source, rows, fields) == 1
    scores = {hit.id: hit.score for hit in source.search("disk", 100).hits}
    assert all(hit.score == scores[hit.id] for hit in filtered(source, {"type": "md"}).hits)


def test_tantivy_gives_its_stored_fields(opened, tmp_path):
    schema = tantivy.SchemaBuilder()
    for name in ("id", "text", "kind"):
        schema.add_text_field(name, stored=True)
    schema.add_integer_field("size", stored=True)
    schema.add_date_field("made", stored=True)
    (tmp_path / "index").mkdir()
    writer = tantivy.Index(schema.build(), str(tmp_path / "index")).writer(num_threads=1)
    writer.add_document(tantivy.Document(**ROW | {"made": MARCH, "kind": ["a", "b"]}))
    writer.commit()
    writer.wait_merging_threads()
    [hit] = opened(type="tantivy", path="index", **NAMED).search("disk", 5).hits
    assert (hit.date, hit.metadata) == (MARCH, {"kind": ["a", "b"], "size": 3})
    advice = opened(type="tantivy", path="index", metadata_fields=["colour"]).diagnose()
    assert advice[0].startswith("metadata_fields 'colour' is not in the index")


def test_results_of_a_source_object_can_be_filtered():
    class Shelf(Source):
        def _search(self, query, k):
            return Results(["a", "b", "c"], dates=["2024", "2025", "2025"], metadata=[{"n": 1}, {"n": 1}, {}])

        def _fetch(self, id):
            raise NotImplementedError

    with Broker({"shelf": Shelf("shelf")}, merger="rrf") as broker:
        assert [hit.id for hit in broker.search("disk", filters={"after": 2025, "n": 1}).hits] == ["b"]


@pytest.mark.parametrize(
    ("keys", "answer"),
    [
        (
            {
                "type": "json",
                "results": "rows",
                "fields": {"id": "id", "date": "at.day", "metadata": {"category": "groups.tags"}},
            },
            {"rows": [{"id": 1, "at": {"day": "2025-03-01"}, "groups": [{"tags": ["a"]}, {"tags": ["b"]}]}]},
        ),
        (
            {"type": "json", "results": "rows", "fields": {"id": "id", "date": "at", "metadata": "more"}},
            {"rows": [{"id": 1, "at": MARCH.timestamp(), "more": {"category": ["a", "b"]}}]},
        ),
        (
            {"type": "feed"},
            b"<rss><item><guid>1</guid><pubDate>Sat, 01 Mar 2025 02:00:00 +0200</pubDate>"
            b"<category>a</category><category>b</category></item></rss>",
        ),
        (
            {"type": "feed"},
            b'<feed xmlns="http://www.w3.org/2005/Atom"><entry><id>1</id><updated>2025-04-01</updated>'
            b'<published>2025-03-01</published><category term="a"/><category term="b"/></entry></feed>',
        ),
    ],
)
def test_json_and_feeds_map_their_fields(opened, serve, keys, answer):
    url = serve(lambda request: (200, {}, [answer]))
    [hit] = opened(url=url + "/?q={query}", **keys).search("disk", 5).hits
    assert (hit.date, hit.metadata) == (MARCH, {"category": ["a", "b"]})


def test_result_pages_map_their_fields(opened, serve):
    page = b'<li><a href="/1">One</a><time datetime="2025-03-01">March</time><i>memo</i></li>'
    url = serve(lambda request: (200, {"content-type": "text/html"}, [page]))
    fields = {"url": "a", "date": "time@datetime", "metadata": {"kind": "i", "absent": "b"}}
    keys = {"type": "html", "url": url + "/?q={query}", "results": "li", "no_results": "p"}
    [hit] = opened(fields=fields, **keys).search("disk", 5).hits
    assert (hit.date, hit.metadata) == (MARCH, {"kind": "memo"})
    with pytest.raises(InputError, match="table of names"):
        opened(fields=fields | {"metadata": "i"}, **keys)


@pytest.mark.parametrize(
    ("row", "fields"),
    [
        ({"id": "1", "date": ROW["made"], "metadata": {"kind": "memo"}}, {}),
        (ROW, {"date": "made", "metadata": {"kind": "kind"}}),
    ],
)
def test_mcp_tools_map_their_fields(row, fields):
    result = {"content": [], "structuredContent": {"hits": [row]}}
    [hit] = ToolResult(result, {"results": "", "fields": fields, "markup": "none"}).hits([])
    assert (hit["date"], hit["metadata"]) == (ROW["made"], {"kind": "memo"})


@pytest.fixture
def preset(opened, serve):
    """Opens a source whose engine has this schema and one hit. Also gives the searches that it got."""

    def start(kind, schema, answer):
        searches = []

        def handle(request):
            if any(part in request.path for part in ("_field_caps", "/schema", "/settings")):
                return (200, {}, [schema]) if schema else (403, {}, [{"error": "forbidden"}])
            searches.append(
                json.loads(request.body) if request.body else parse_qs(urlsplit(request.path).query)
            )
            return 200, {}, [answer]

        return opened(type=kind, url=serve(handle) + "/notes", **NAMED), searches

    return start


def test_elasticsearch_gets_filters_as_json(preset):
    kinds = {"made": "date", "kind": "text", "kind.keyword": "keyword", "size": "long"}
    schema = {"fields": {name: {kind: {"searchable": True}} for name, kind in kinds.items()}}
    source, searches = preset("elasticsearch", schema, {"hits": {"hits": [{"_id": "1", "_source": ROW}]}})
    [hit] = filtered(source, FILTERS | {"before": "2026-01-01T00:00:00.000001"}).hits
    assert (hit.date, hit.metadata) == (MARCH, {"kind": "memo", "size": 3})
    assert {"made*", "kind*", "size*"} <= set(searches[0]["_source"])
    assert searches[0]["query"]["bool"]["filter"] == [
        {"range": {"made": {"gte": "2025-01-01T00:00:00.000Z", "format": "strict_date_optional_time"}}},
        {"range": {"made": {"lte": "2026-01-01T00:00:00.000Z", "format": "strict_date_optional_time"}}},
        {"terms": {"kind.keyword": ["a b", "memo"]}},
        {"terms": {"size": ["3"]}},
    ]
    assert filtered(source, {"size": "large"}).ids == []
    assert "bool" not in searches[-1]["query"]


def test_solr_gets_only_values_that_need_no_escaping(preset):
    classes = {"s": "solr.StrField", "d": "solr.DatePointField", "t": "solr.TextField"}
    schema = {
        "fieldTypes": [{"name": name, "class": kind} for name, kind in classes.items()],
        "fields": [{"name": "made", "type": "d"}, {"name": "size", "type": "t"}],
        "dynamicFields": [{"name": "*", "type": "t"}, {"name": "ki*", "type": "s"}],
    }
    source, searches = preset("solr", {"schema": schema}, {"response": {"numFound": 1, "docs": [ROW]}})
    assert filtered(source, FILTERS).ids == ["1"]
    assert searches[0]["fq"] == [
        "made:[2025-01-01T00:00:00.000Z TO *]",
        "made:[* TO 2026-01-01T00:00:00.000Z}",
        'kind:("a b" OR "memo")',
    ]
    for odd in ('x" OR "memo', "a${q}", "a\\", "memo\n"):
        assert filtered(source, {"kind": odd}).ids == []
        assert "fq" not in searches[-1]


def test_meilisearch_gets_its_filterable_fields_and_its_loose_matches_are_dropped(preset):
    source, searches = preset("meilisearch", ["kind", "made"], {"hits": [ROW]})
    assert filtered(source, FILTERS).ids == ["1"]
    assert searches[0]["filter"] == [['"kind" = "a b"', '"kind" = "memo"']]
    assert filtered(source, {"kind": "MEMO"}).ids == []


def test_the_broker_filters_if_the_schema_cannot_be_read(preset):
    source, searches = preset("meilisearch", None, {"hits": [ROW]})
    results = filtered(source, {"kind": "pdf"})
    assert results.ids == [] and "filter" not in searches[0]
    assert "schema cannot be read" in "".join(results.for_operator)


PATHS = {"date": "made", "metadata": {"kind": "kind"}}
URL = {"url": "http://127.0.0.1/collections/a"}
ID = {"fields": {"id": "id"}, "results": "li"}


@pytest.mark.parametrize(
    ("keys", "added"),
    [
        ({"type": "sqlite", "path": "a", "table": "t"}, NAMED),
        ({"type": "postgres", "dsn": "dbname=a", "table": "t"}, NAMED),
        ({"type": "tantivy", "path": "a"}, NAMED),
        *(({"type": kind} | URL, NAMED) for kind in ("elasticsearch", "solr", "meilisearch", "typesense")),
        ({"type": "json"} | URL | ID, {"fields": ID["fields"] | PATHS}),
        ({"type": "html", "total": "h1"} | URL | ID, {"fields": ID["fields"] | PATHS}),
        ({"type": "mcp"} | URL, {"fields": PATHS}),
    ],
)
def test_the_new_options_keep_a_stored_sample(federation, keys, added):
    def identity(keys):
        loaded = load_federation(federation({"s": keys}))
        return loaded.fingerprint("s"), location(loaded, "s")

    assert identity(keys | added) == identity(keys)
    changed = {"fields": added["fields"] | {"title": "b"}} if "fields" in added else {"title_field": "b"}
    assert identity(keys | changed) != identity(keys)

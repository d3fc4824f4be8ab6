"""HTTP engines as their documentation has them: syntax, partial answers, errors, fields and limits."""

import json
import shutil
import ssl
import subprocess
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest

from pipeline.broker.federation import load_federation
from pipeline.broker.retry import Patient, Probed
from pipeline.connectors.http.markup import decoded, without_markup
from pipeline.core.errors import DocumentUnavailable, InputError, QueryRefused, SourceError

API = {"type": "json", "results": "items", "fields": {"id": "id"}}
TYPED = 'C++ a:b "red fox" x\\y Oak'


@pytest.fixture
def source(serve, federation):
    """A source whose server replies with `answer`, or `answer(parameters)`; `asked` has the requests."""

    def make(answer, path="/i", **entry):
        asked = []

        def respond(request):
            url = urlsplit(request.path)
            asked.append(dict(parse_qsl(url.query)) | json.loads(request.body or "{}") | {"path": url.path})
            reply = answer(asked[-1]) if callable(answer) else answer
            status, body = reply if isinstance(reply, tuple) else (200, reply)
            return status, {}, [body]

        made = load_federation(federation({"s": {"url": serve(respond) + path, **entry}})).open("s")
        made.asked = asked
        return made

    return make


def elastic(*sources, **top):
    hits = [{"_index": f"i{n}", "_id": "9", "_source": stored} for n, stored in enumerate(sources)]
    return {"hits": {"hits": hits}} | top


@pytest.mark.parametrize(
    ("entry", "sent"),
    [
        (API, '"C++" OR "a:b" OR "red fox" OR "x y" OR Oak'),
        (API | {"syntax": "letters", "joiner": "|"}, "c|a b|red fox|x y|oak"),
        ({"type": "solr"}, 'C\\+\\+ a\\:b "red fox" x\\\\y Oak'),
        ({"type": "meilisearch"}, 'C++ a:b "red fox" x\\y Oak'),
    ],
)
def test_words_are_written_in_the_engines_syntax(source, entry, sent):
    path = "/?q={query}" if entry["type"] == "json" else ""
    engine = source({"items": [], "hits": [], "response": {"docs": []}}, path, **entry)
    engine.search(TYPED, 3)
    assert engine.asked[0]["q"] == sent


def test_elasticsearch_gets_a_phrase_as_one(source):
    engine = source(elastic(), type="elasticsearch")
    engine.search('C++ "red fox"', 3)
    clauses = [clause["multi_match"] for clause in engine.asked[0]["query"]["bool"]["should"]]
    assert [(each["query"], each.get("type")) for each in clauses] == [("red fox", "phrase"), ("C++", None)]


def test_each_word_fills_what_the_words_together_leave(source):
    held = {"oak elm": [9], "oak": [1, 9], "elm": [9]}

    def answer(got):
        return {"items": [{"id": number} for number in held[got["q"]]]}

    engine = source(answer, "/?q={query}", joiner=" ", each_word=True, **API)
    assert (engine.search("oak elm", 1).ids, len(engine.asked)) == (["9"], 1)
    assert engine.search("oak elm", 5).ids == ["9", "1"]


def test_an_engine_without_or_is_asked_word_by_word(source):
    held = {"oak": [1, 2, 3], "elm": [4, 3]}
    engine = source(lambda got: {"items": [{"id": n} for n in held.get(got["q"], [])]}, "/?q={query}", **API)
    results = engine.search("oak elm", 10)
    assert results.ids == ["3", "4", "1", "2"]
    assert 'matches = "all"' in results.notes[0]


def test_a_wiki_with_cirrus_search_is_asked_for_all_words_and_then_for_each(source):
    def answer(got):
        if got["srwhat"] == "title":
            return {"error": {"code": "search-title-disabled", "info": "disabled"}}
        page = {"pageid": 5, "title": "A<b>", "snippet": '<span class="searchmatch">oak</span> &lt;3'}
        return {"query": {"search": [page], "searchinfo": {"totalhits": 1}}}

    engine = source(answer, "/w/api.php", type="mediawiki")
    results = engine.search("oak elm", 5)
    assert (results.titles, results.snippets) == (["A<b>"], ["oak <3"])
    assert {got["srsearch"] for got in engine.asked if got.get("srprop")} == {"oak elm", "oak", "elm"}
    assert results.urls[0].endswith("/w/index.php?curid=5")


@pytest.mark.parametrize(
    ("entry", "answer", "why"),
    [
        (
            {"type": "solr"},
            {"responseHeader": {"partialResults": True}, "response": {"docs": []}},
            "partialR",
        ),
        ({"type": "opensearch"}, elastic(timed_out=True), "timed out"),
        ({"type": "elasticsearch"}, elastic(_shards={"failed": 2}), "shards"),
        ({"type": "elasticsearch"}, elastic(_clusters={"skipped": 1}), "clusters"),
        ({"type": "elasticsearch"}, elastic(_shards={"failed": 0, "skipped": 3}, timed_out=False), ""),
        (API | {"partial": "meta.cut"}, {"items": [], "meta": {"cut": True}}, "meta.cut"),
        (API, {"items": None}, ""),
    ],
)
def test_a_partial_answer_is_marked(source, entry, answer, why):
    partial = source(answer, **entry).search("oak", 3).partial
    assert why in partial
    assert bool(partial) == bool(why)


@pytest.mark.parametrize(
    ("reply", "kind", "words"),
    [
        ((400, {"error": {"msg": "undefined field x"}}), QueryRefused, "HTTP 400: undefined field x"),
        ((414, b"<html><h1>Too\nlong</h1></html>"), QueryRefused, "HTTP 414: Too long"),
        ((404, {"error": {"root_cause": [{"reason": "no index"}]}}), SourceError, "HTTP 404: no index"),
        ((503, b"warming \x1b up"), SourceError, "HTTP 503: warming up"),
        ({"errors": [{"message": "expired"}], "items": []}, SourceError, "the engine says: expired"),
        (b"<p>Please sign in</p>", SourceError, "the answer is not JSON: Please sign in"),
    ],
)
def test_an_error_has_the_engines_words(source, reply, kind, words):
    with pytest.raises(SourceError) as caught:
        source(reply, **API).search("oak", 3)
    assert (type(caught.value), str(caught.value)) == (kind, words)


def test_a_secret_is_hidden_before_an_error_is_cut(source, monkeypatch):
    monkeypatch.setenv("API_TOKEN", "sesame-0123456789-opens")
    engine = source((401, b"x" * 290 + b"sesame-0123456789-opens"), headers={"key": "${API_TOKEN}"}, **API)
    with pytest.raises(SourceError, match=r"x\*\*\*$"):
        engine.search("oak", 3)


@pytest.mark.parametrize(
    ("field", "stored", "text"),
    [
        ("a.b.c", {"a": {"b.c": "oak"}}, "oak"),
        ("notes.body", {"notes": [{"body": "oak"}, {}, {"body": ["elm", "ash"]}]}, "oak elm ash"),
        ("body.stemmed", {"body": "oak"}, "oak"),
        (["lead^2", "body"], {"lead": "oak", "body": "elm"}, "oak\nelm"),
    ],
)
def test_fields_are_read_in_every_shape(source, field, stored, text):
    engine = source(elastic(stored), type="elasticsearch", text_field=field)
    assert engine.fetch(engine.search("oak", 1).ids[0]).text == text


def test_one_id_in_two_indices_is_two_documents(source):
    engine = source(elastic({"text": "oak"}, {"text": "elm"}), type="elasticsearch")
    assert engine.search("oak", 5).ids == ["i0/9", "i1/9"]
    assert engine.fetch("i1/9").text == "elm"
    assert source(elastic({"text": "oak"}), type="elasticsearch").search("oak", 5).ids == ["9"]


def test_an_alias_that_refuses_get_is_searched_by_id(source):
    def answer(got):
        return (
            elastic({"text": "oak"}) if got["path"] == "/i/_search" else (400, {"error": "several indices"})
        )

    engine = source(answer, type="elasticsearch")
    assert engine.fetch("9").text == "oak"
    assert engine.asked[-1]["query"] == {"ids": {"values": ["9"]}}


def numbered(got, window=1000, text=""):
    end = int(got["from"]) + int(got["n"])
    if end > window:
        return 400, {"error": "window too large"}
    return {"items": [{"id": n, "text": text} for n in range(int(got["from"]), end)]}


def test_long_hits_come_in_smaller_pages(source):
    paged = "/?q={query}&from={offset}&n={k}"
    engine = source(lambda got: numbered(got, text="x" * 300), paged, max_bytes=1000, **API)
    assert engine.search("oak", 9).ids == [str(n) for n in range(9)]


def test_a_result_window_ends_the_list_with_a_word(source):
    paged = "/?q={query}&from={offset}&n={k}"
    unknown = source(lambda got: numbered(got, 6), paged, page_size=4, **API).search("oak", 9)
    assert (len(unknown.ids), "window too large" in unknown.partial) == (4, True)
    known = source(lambda got: numbered(got, 6), paged, page_size=4, max_results=6, **API).search("oak", 9)
    assert (len(known.ids), "max_results" in known.notes[0]) == (6, True)


def test_a_hit_without_an_id_is_counted(source):
    results = source({"items": [{"id": 0}, {"other": 1}]}, **API).search("oak", 5)
    assert (results.ids, results.notes) == (["0"], ["results without an id were left out: 1"])
    with pytest.raises(SourceError, match="set id_field to one of sku"):
        source({"hits": [{"sku": 1}]}, type="meilisearch").search("oak", 5)


@pytest.mark.parametrize(
    ("marked", "plain"),
    [
        ("<em>oak</em>s &amp; <b><mark>elm</mark></b>&#33;", "oaks & elm!"),
        ("<span class='hit'>Map</span><K, V> cut <span class='hit'>he", "Map<K, V> cut he"),
        ("&lt;em&gt;oak&lt;/em&gt; &amp;amp;", "<em>oak</em> &amp;"),
        ("<p>oak</p><p>elm</p>", "oak elm"),
        *[
            (text, text)
            for text in ("a<b and c>d", "R&D; ?x=1&copy=2", "Vec<u8>", "the <b> tag", "<jo@x.test>")
        ],
    ],
)
def test_only_markup_is_cleaned(source, marked, plain):
    assert without_markup(marked) == plain
    entry = API | {"fields": {"id": "id", "title": "t", "snippet": "t"}}
    results = source({"items": [{"id": 1, "t": marked}]}, **entry).search("oak", 1)
    assert results.titles == results.snippets == [plain]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fields": {"id": "id", "snipet": "s"}}, "'snipet'; did you mean snippet"),
        ({"url": "http://127.0.0.1/?q={qeury}"}, "'qeury'; did you mean query"),
        ({"body": {"from": "{ofset}"}}, "'ofset'; did you mean offset"),
        ({"url": "127.0.0.1/?q={query}"}, "must begin with http"),
        ({"fetch_fields": {"text": "t"}}, "fetch_url"),
        ({"id_pattern": r"\d+"}, "needs a group"),
        ({"syntax": "lucen"}, "did you mean lucene"),
    ],
)
def test_typos_are_named(federation, options, message):
    with pytest.raises(InputError, match=message):
        load_federation(federation({"s": API | {"url": "http://127.0.0.1/?q={query}"} | options}))


def test_blank_and_unmapped_fields_are_named(source):
    def answer(got):
        return (
            {"fields": {"body": {"text": {}}}} if "_field_caps" in got["path"] else elastic({"body": "oak"})
        )

    blank, unmapped = source(answer, type="elasticsearch").diagnose()
    assert "set text_field" in blank
    assert "_source.body" in blank
    assert unmapped.endswith("text fields are: body")
    assert source(answer, type="elasticsearch", text_field="body").diagnose() == []


@pytest.mark.parametrize(
    ("parameter", "first", "sent"),
    [
        ("i={startIndex?}", 1, "13"),
        ("startIndex={offset}", 1, "13"),
        ("i={offset}", 1, "013"),
        ("i={offset}", 0, "02"),
    ],
)
def test_a_feed_is_paged_from_its_first_index(source, parameter, first, sent):
    name = parameter.partition("=")[0]

    def answer(got):
        start = int(got[name]) - first
        items = "".join(f"<item><guid>{n}</guid></item>" for n in (start, start + 1))
        return (400, b"") if start < 0 else f"<rss><channel>{items}</channel></rss>".encode()

    feed = source(answer, "/?q={searchTerms}&" + parameter, type="feed")
    assert feed.search("oak", 4).ids == ["0", "1", "2", "3"]
    assert "".join(got[name] for got in feed.asked) == sent


def test_atom_bases_text_kinds_and_encoding(source):
    atom = """<?xml version="1.0" encoding="Shift_JIS"?>
    <feed xmlns="http://www.w3.org/2005/Atom" xml:base="http://x.test/a/"><entry xml:base="b/">
    <link href="../c.html"/><title type="html">&lt;i&gt;樫&lt;/i&gt; &amp;amp; elm</title>
    <summary type="text">&lt;b&gt;bold&lt;/b&gt;</summary></entry></feed>"""
    results = source(atom.encode("shift_jis"), "/?q={query}", type="feed").search("oak", 1)
    assert results.urls == ["http://x.test/a/c.html"]
    assert (results.titles, results.snippets) == (["樫 & elm"], ["<b>bold</b>"])


@pytest.mark.parametrize(
    ("page", "encoding", "header"),
    [
        ("<meta charset='koi8-r'>дуб", "koi8-r", None),
        ('<meta http-equiv="Content-Type" content="text/html; charset=iso-8859-1">€é', "cp1252", None),
        ("<meta charset=koi8-r>дуб", "utf-8", "utf-8"),
        ("дуб", "utf-16", "utf-8"),
        ("chêne", "cp1252", "no-such"),
    ],
)
def test_a_page_is_decoded_as_a_browser_would(page, encoding, header):
    assert decoded(page.encode(encoding), header) == page


@contextmanager
def keeping_alive(context=None):
    """A server that answers once on each connection, and drops it at the next request."""

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def handle(self):
            self.handle_one_request()
            self.rfile.readline()

        def do_GET(self):
            body = b'{"items": [{"id": 1}]}'
            self.wfile.write(b"HTTP/1.1 200 OK\r\ncontent-length: %d\r\n\r\n%s" % (len(body), body))

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if context:
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_port}/?q={{query}}"
        finally:
            server.shutdown()


def test_a_dropped_connection_is_opened_anew(federation):
    with keeping_alive() as address:
        engine = load_federation(federation({"s": API | {"url": f"http://{address}"}})).open("s")
        assert [engine.search("oak", 1).ids for _ in range(3)] == [["1"]] * 3
        engine.close()


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_a_private_authority(federation, tmp_path, monkeypatch):
    command = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key -out ca.pem -subj /CN=test -days 1"
    names = ["-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(command.split() + names, cwd=tmp_path, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "ca.pem", tmp_path / "key")
    with keeping_alive(context) as address:
        entry = API | {"url": f"https://{address}"}
        file = load_federation(federation({"plain": entry, "told": entry | {"ca_file": "ca.pem"}}))
        with pytest.raises(SourceError, match="set ca_file"):
            file.open("plain").search("oak", 1)
        assert file.open("told").search("oak", 1).ids == ["1"]
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
        assert file.open("plain").search("oak", 1).ids == ["1"]
    assert "ca_file" not in file.sampled_options("told")


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_a_client_certificate(federation, tmp_path):
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -keyout client.key -out ca.pem"
    rest = "-subj /CN=test -days 1 -passout pass:open-sesame -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(f"{command} {rest}".split(), cwd=tmp_path, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "ca.pem", tmp_path / "client.key", "open-sesame")
    context.load_verify_locations(tmp_path / "ca.pem")
    context.verify_mode = ssl.CERT_REQUIRED
    keys = {"cert_file": "ca.pem", "key_file": "client.key", "key_password": "open-sesame"}
    with keeping_alive(context) as address:

        def file(**options):
            return load_federation(
                federation({"s": API | {"url": f"https://{address}", "ca_file": "ca.pem"} | options})
            )

        assert file(**keys).open("s").search("oak", 1).ids == ["1"]
        assert file(**keys).sampled_options("s") == file().sampled_options("s")
        with pytest.raises(SourceError):
            file().open("s").search("oak", 1)
        for wrong, message in [
            ({"key_password": ""}, "needs the right key_password"),
            ({"key_file": "lost.key"}, "key_file lost.key cannot be read"),
        ]:
            with pytest.raises(SourceError, match=message):
                file(**keys | wrong).open("s").search("oak", 1)
        with pytest.raises(InputError, match="key_file goes with cert_file"):
            file(key_file="client.key")


@pytest.mark.parametrize(("headers", "wait"), [({"retry-after": "70"}, 70), ({}, None)])
def test_a_403_with_retry_after_is_a_rate_limit(serve, federation, headers, wait):
    url = serve(lambda _: (403, headers, []))
    engine = load_federation(federation({"s": API | {"url": url, "fetch_url": url + "/{id}"}})).open("s")
    for call in (lambda: engine.search("oak", 1), lambda: engine.fetch("1")):
        with pytest.raises(SourceError, match="HTTP 403") as caught:
            call()
        assert caught.value.retry_after == wait
    assert isinstance(caught.value, DocumentUnavailable) == (wait is None)


@pytest.mark.parametrize("query", ["disk", 'oak "full disk"'])
def test_elasticsearch_searches_a_numeric_field_beside_text(source, query):
    def answer(got):
        clauses = got["query"].get("bool", {}).get("should", [got["query"]])
        if not all(clause["multi_match"].get("lenient") for clause in clauses):
            return 400, {"error": "failed to create query"}
        return elastic({"body": "disk", "number": 7})

    engine = source(answer, type="elasticsearch", text_field=["body", "number"])
    assert engine.fetch(engine.search(query, 1).ids[0]).text == "disk\n7"


@pytest.mark.parametrize("kind", ["meilisearch", "solr", "elasticsearch"])
def test_a_key_that_can_only_search_opens_hits_until_they_are_deleted(source, kind):
    rows = [{"id": 9, "title": "Disks", "text": "the disk is full"}]

    def answer(got):
        if not got["path"].endswith(("search", "select")) or "ids" in got.get("query", {}):
            return 403, {"message": "The provided API key is invalid."}
        return {"meilisearch": {"hits": rows}, "solr": {"response": {"docs": rows}}}.get(kind, elastic(*rows))

    engine = source(answer, type=kind)
    assert engine.search("disk", 1).ids == ["9"]
    rows[0]["text"] = "the disk is empty"
    assert engine.connector.fetch("9").text == "the disk is empty"
    rows.clear()
    with pytest.raises(DocumentUnavailable, match="no longer"):
        engine.connector.fetch("9")
    with pytest.raises(DocumentUnavailable, match="HTTP 403"):
        engine.connector.fetch("never shown")


def test_a_long_job_does_not_keep_a_partial_answer(source):
    answers = [elastic({"text": "oak"}), elastic(timed_out=True)]
    assert Patient(source(lambda _: answers.pop(), type="elasticsearch"), 0).search("oak", 1).ids == ["9"]


def test_sampling_takes_the_hits_of_a_partial_answer_but_not_its_count(source):
    probed = Probed(source(lambda _: elastic({"text": "oak"}, timed_out=True), type="elasticsearch"), 0)
    results = probed.search("oak", 1)
    assert (results.ids, results.total, len(probed.partial)) == (["9"], None, 1)

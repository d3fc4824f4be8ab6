"""A redirected search keeps its query and its login, or fails and names the new address."""

import json

import pytest

from pipeline.broker.federation import load_federation
from pipeline.connectors.http.redirects import is_same_site, loses_query, with_login_of
from pipeline.core.errors import SourceError

API = {"type": "json", "results": "items", "fields": {"id": "id"}}
LOGIN = "Basic YW5uOmh1bnRlcjI="


@pytest.fixture
def search(federation):
    return lambda query="disk", **entry: (
        load_federation(federation({"s": entry})).open("s").search(query, 5).ids
    )


@pytest.fixture
def engine(serve):
    """Starts an engine that lists everything if it gets no query, and redirects /old to `target` or /new."""

    def start(status=301, target=None):
        def answer(got):
            if got.path.startswith("/old"):
                moved = f"http://{got.headers['host']}{got.path.replace('/old', '/new')}"
                return status, {"location": target or moved}, []
            start.seen.append((got.command, got.headers["authorization"], got.headers["key"]))
            ids = ["3"] if "disk" in got.path + got.body.decode() else ["1", "2", "3"]
            rows = [{"id": id, "_id": id} for id in ids]
            return 200, {}, [json.dumps({"items": rows, "hits": {"hits": rows}}).encode()]

        return serve(answer)

    start.seen = []
    return start


@pytest.mark.parametrize("status", [301, 302, 307, 308])
def test_the_method_body_and_login_are_kept_within_the_origin(search, engine, status):
    url = engine(status).replace("//", "//ann:hunter2@") + "/old"
    assert search(type="elasticsearch", url=url, headers={"key": "k"}) == ["3"]
    assert set(engine.seen) == {("POST", LOGIN, "k")}


def test_a_303_is_followed_only_with_the_query(search, engine):
    with pytest.raises(SourceError, match=r"redirected to http://[\d.:]+/new/_search, by a 303"):
        search("new search", type="elasticsearch", url=engine(303) + "/old")
    assert engine.seen == []
    assert search(**API, url=engine(303, "/new?q=disk") + "/old", body={"q": "{query}"}) == ["3"]
    assert engine.seen == [("GET", None, None)]


@pytest.mark.parametrize("status", [301, 302, 303, 307, 308])
def test_a_get_must_keep_its_query(search, engine, status):
    assert search(**API, url=engine(status) + "/old?q={query}") == ["3"]
    url = engine(status, "/new") + "/old?q={query}"
    with pytest.raises(SourceError, match="/new without the query"):
        search(**API, url=url)
    assert search(**API, url=url, redirects_to_results=True) == ["1", "2", "3"]


def test_a_feed_names_the_new_address_too(search, engine):
    with pytest.raises(SourceError, match="/new without the query"):
        search(type="feed", url=engine(302, "/new") + "/old?q={query}")


def test_another_origin_must_be_allowed_and_gets_no_secret(search, engine):
    other = engine()
    front = engine(308, other.replace("//", "//bo:sesame@") + "/new;sid=1?ticket=t0p")
    with pytest.raises(SourceError) as refused:
        search(type="elasticsearch", url=front + "/old")
    assert str(refused.value).startswith(f"redirected to {other}/new, whose origin `allow` does not list")
    url = engine(308, other + "/new").replace("//", "//ann:hunter2@") + "/old"
    assert search(type="elasticsearch", url=url, allow=[other], headers={"key": "k"}) == ["3"]
    with pytest.raises(SourceError, match="body holds a secret"):
        search(**API, url=url, allow=[other], body={"q": "{query}", "api_key": "k"})
    assert set(engine.seen) == {("POST", None, None)}


def test_a_refusal_after_a_redirect_names_the_address(search, engine, serve):
    other = serve(lambda _: (401, {}, []))
    with pytest.raises(SourceError, match=rf"HTTP 401 \(redirected to {other}/new, which gets no login"):
        search(type="elasticsearch", url=engine(307, other + "/new") + "/old", allow=[other])


@pytest.mark.parametrize(
    ("first", "url", "kept"),
    [
        ("http://a:b@h.test/", "https://h.test/x", True),
        ("http://a:b@h.test:9200/", "https://h.test:9200/x", True),
        ("http://a:b@h.test/", "https://h.test:8443/x", False),
        ("https://a:b@h.test/", "http://h.test/x", False),
        ("http://a:b@h.test/", "https://www.h.test/x", False),
    ],
)
def test_a_login_follows_only_an_upgrade_to_https(first, url, kept):
    assert is_same_site(url, first) == kept
    assert with_login_of(first, url) == (url.replace("//", "//a:b@") if kept else url)


@pytest.mark.parametrize(
    ("first", "url", "word", "held"),
    [
        ("/search?q=search", "/v2/search", "search", False),
        ("/search?q=search", "/find?q=search", "search", True),
        ("/s?q=ch%C3%AAne", "/s/Ch%C3%AAne", "chêne", True),
        ("/old/search?q=new", "/new/search", "new", False),
        ("/s/oak", "/t/oak", "oak", True),
        ("/s/oak", "/t/", "oak", False),
    ],
)
def test_the_query_is_told_from_the_path(first, url, word, held):
    assert loses_query(first, url, [word]) != held

"""Proxy variables and Retry-After. 127.0.0.2 stands for another host, behind a mock proxy."""

import os
from base64 import b64encode

import pytest

from pipeline.broker.federation import load_federation
from pipeline.core.errors import InputError, SourceError
from pipeline.core.network import proxy_for, retry_after
from pipeline.retrieval.embeddings.endpoint import Server

PROXY = "http://127.0.0.1:3128"
VECTORS = {"data": [{"index": 0, "embedding": [1, 2]}]}


@pytest.fixture(autouse=True)
def variables(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    return lambda **values: [monkeypatch.setenv(*pair) for pair in values.items()]


@pytest.mark.parametrize(
    ("entry", "exempt", "proxied"),
    [
        ("corp.test", "a.CORP.test", "mycorp.test"),
        (".corp.test", "corp.test", "corp.test.x"),
        ("*.corp.test", "a.b.corp.test", "test"),
        ("x.test, corp.test:9200", "corp.test:9200", "corp.test"),
        ("x.test corp.test:80", "corp.test", "corp.test:81"),
        ("https://a.test,http://b.test/", "b.test", "a.test"),
        ("127.0.0.2", "127.0.0.2", "127.0.0.22"),
        ("fd00::/8,127.0.0.0/24", "127.0.0.2", "127.0.1.2"),
        ("127.0.0.*", "127.0.0.2", "127.0.1.2"),
        ("fd00::/8", "[fd00::5]", "[fc00::5]"),
        ("[fd00::5]:81", "[fd00::5]:81", "[fd00::5]"),
        ("<local>,,/,:", "localhost", "a.test"),
    ],
)
def test_no_proxy(variables, entry, exempt, proxied):
    variables(HTTP_PROXY=PROXY, NO_PROXY=entry)
    assert proxy_for(f"http://{exempt}/") is None
    assert proxy_for(f"http://{proxied}/").url == PROXY


def test_which_variable_counts(variables):
    variables(ALL_PROXY="127.0.0.1:1", HTTPS_PROXY="socks4://127.0.0.1:2", https_proxy=PROXY)
    assert proxy_for("http://a.test").url == "http://127.0.0.1:1"
    assert proxy_for("https://a.test").variable == "https_proxy"
    variables(no_proxy="*")
    assert proxy_for("https://a.test") is None


@pytest.mark.parametrize("value", ["socks://a:sesame@h:1", "http://a:sesame/@h:1", "http://a:sesame@h:port"])
def test_a_proxy_that_cannot_be_used_is_named_without_its_password(variables, value):
    variables(ALL_PROXY=value, NO_PROXY="b.test")
    with pytest.raises(InputError, match=r"^ALL_PROXY .*NO_PROXY") as caught:
        proxy_for("http://a.test")
    assert "sesame" not in str(caught.value)
    assert proxy_for("http://b.test") is None


def test_sources_and_embedders_use_the_proxy_except_on_loopback(variables, serve, federation):
    seen = []
    answer = (200, {}, [VECTORS | {"items": [{"id": 1}]}])
    proxy = serve(lambda got: seen.append(got.headers["proxy-authorization"]) or answer)
    near = serve(lambda _: answer)
    far = near.replace("127.0.0.1", "127.0.0.2")
    variables(HTTP_PROXY=proxy.replace("//", "//ann:p%40ss@"), NO_PROXY="fd00::/8")

    def search(url):
        entry = {"type": "json", "url": url + "/?q={query}", "results": "items", "fields": {"id": "id"}}
        return load_federation(federation({"s": entry})).open("s").search("oak", 1).ids

    for url, requests in ((near, 0), (far, 2)):
        assert (search(url), Server(url, "m")(["oak"], "query")) == (["1"], [[1, 2]])
        assert seen == ["Basic " + b64encode(b"ann:p@ss").decode()] * requests
    variables(HTTP_PROXY=proxy.replace("http", "ftp"))
    with pytest.raises(SourceError, match="^HTTP_PROXY names a ftp proxy"):
        search(far)
    with pytest.raises(InputError, match="HTTP_PROXY names a ftp proxy"):
        Server(far, "m")(["oak"], "query")


def test_an_embedder_waits_out_a_403_with_retry_after_and_names_a_redirect(serve):
    answers = [(308, {"location": "/v2?key=k"}, []), (200, {}, [VECTORS]), (403, {"retry-after": "0"}, [])]
    embedder = Server(serve(lambda _: answers.pop()), "m")
    assert embedder(["oak"], "query") == [[1, 2]]
    with pytest.raises(InputError, match=f"has moved to {embedder.url}/v2$"):
        embedder(["oak"], "query")


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("7", 7),
        ("1.5", 1.5),
        ("Thu, 01 Jan 1970 00:02:00 GMT", 20),
        ("Thu Jan  1 00:01:00 1970", 0),
        ("²", None),
    ],
)
def test_retry_after(monkeypatch, text, seconds):
    monkeypatch.setattr("time.time", lambda: 100)
    assert retry_after({"retry-after": text}) == seconds

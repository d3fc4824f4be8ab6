"""Only secrets are masked, wherever in a variable they stand."""

import pytest

from fedmerge import Broker, SearchFailed, load
from pipeline.connectors.secrets import masked, masked_content, secrets_in


@pytest.mark.parametrize(
    "options, value, secret",
    [
        ({"url": "${V}/s"}, "https://ann:Tr0ub4dor@wiki.test", "Tr0ub4dor"),
        ({"url": "${V}/s"}, "https://ann:p%40ss-1@wiki.test", "p@ss-1"),
        ({"url": "${V}/s"}, "https://ann:a/b#c-1@wiki.test", "a/b#c-1"),
        ({"url": "${V}/s"}, "https://ghp_123@wiki.test", "ghp_123"),
        ({"url": "${V}&q={query}"}, "https://wiki.test/?space=prod&api_key=k-77", "k-77"),
        ({"url": "https://wiki.test/?token=${V}&q={query}"}, "t&7#7", "t&7#7"),
        ({"url": "https://ann:${V}@wiki.test"}, "a b/c-9", "a b/c-9"),
        ({"dsn": "${V}"}, "host=wiki.test password='it\\'s 9' dbname=prod", "it's 9"),
        ({"dsn": "${V}"}, "postgresql://ann:s3?cret@wiki.test/prod", "s3?cret"),
        ({"headers": {"Authorization": "${V}"}}, "Bearer abc.def", "abc.def"),
        ({"body": {"auth": {"value": "${V}"}}}, "z-123", "z-123"),
    ],
)
def test_a_secret_is_found_and_its_place_is_spared(monkeypatch, options, value, secret):
    monkeypatch.setenv("V", value)
    message = f"wiki.test/prod refused {secret}"
    assert masked(message, secrets_in(options)) == "wiki.test/prod refused ***"


def test_a_variable_that_names_a_place_holds_no_secret(monkeypatch):
    monkeypatch.setenv("AUTH_URL", "https://wiki.test:8443/a@b")
    monkeypatch.setenv("SPACE", "prod")
    options = {"url": "${AUTH_URL}?spaceKey=${SPACE}", "headers": {"X-Space": "${SPACE}"}}
    assert secrets_in(options) == ()


def test_a_password_that_is_a_word_leaves_links_whole():
    assert masked_content("https://postgresql.org/a", ["postgres"]) == "https://postgresql.org/a"
    assert masked_content("http://me:postgres@h/a?pw=postgres", ["postgres"]) == "http://h/a?pw=***"


def test_links_stay_whole_and_the_password_is_nowhere(serve, federation, monkeypatch, tmp_path):
    def answer(request):
        hit = {"id": "prod-guide", "url": f"{with_login}/page/1", "text": "time disk Tr0ub4dor"}
        return 200, {}, [{"items": [hit]}]

    base = serve(answer)
    with_login = base.replace("//", "//ann:Tr0ub4dor@")
    monkeypatch.setenv("WIKI_URL", with_login)
    monkeypatch.setenv("SPACE", "prod")
    source = {"type": "json", "url": "${WIKI_URL}/?space=${SPACE}&q={query}", "results": "items"}
    source |= {"fields": {name: name for name in ("id", "url", "text")}, "rate_limit": 10_000}
    with Broker(federation({"wiki": source}, sample_size=1, deadline=30)) as broker:
        assert broker.sample()["wiki"]["documents"] == 1
        reply = broker.search("disk")
    assert [(hit.id, hit.url) for hit in reply.hits] == [("prod-guide", f"{base}/page/1")]
    assert "Tr0ub4dor" not in repr(reply)
    assert load("sample", data_dir=tmp_path / "data")["text"].to_pylist() == ["time disk ***"]


def test_a_link_template_loses_its_login(federation, monkeypatch, tmp_path):
    monkeypatch.setenv("WIKI_URL", "https://ann:Tr0ub4dor@wiki.test")
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes/a.txt").write_text("disk")
    source = {"type": "folder", "path": "notes", "link": "${WIKI_URL}/page/{id}"}
    with Broker(federation({"n": source}, deadline=30)) as broker:
        assert broker.search("disk").hits[0].url == "https://wiki.test/page/a.txt"


def test_a_failure_names_the_place_and_not_the_password(federation, monkeypatch):
    monkeypatch.setenv("PLACE", "nowhere?password=Tr0ub4dor")
    path = federation({"n": {"type": "folder", "path": "${PLACE}"}})
    with Broker(path) as broker, pytest.raises(SearchFailed, match=r"nowhere\?password=\*\*\*"):
        broker.search("disk")

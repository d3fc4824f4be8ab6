import pytest

from fedmerge import Broker
from pipeline.broker.federation import load_federation
from pipeline.broker.samples.identity import source_identity
from pipeline.connectors.urls import filled_link, is_web_address
from pipeline.core.errors import InputError


@pytest.fixture
def notes(tmp_path):
    (tmp_path / "notes/a b").mkdir(parents=True)
    (tmp_path / "notes/a b/c#1.md").write_text("# Disks\nThe disk is full.")
    return {"type": "folder", "path": "notes"}


@pytest.mark.parametrize(
    ("template", "id", "link"),
    [
        ("https://h/{id}", "a/b?c#d&é %", "https://h/a%2Fb%3Fc%23d%26%C3%A9%20%25"),
        ("https://h/{path}", "/a b/c?.md", "https://h/a%20b/c%3F.md"),
        ("https://h/?t={title}&i={id}", "{title}", "https://h/?t=Q%26A&i=%7Btitle%7D"),
        ("https://h/docs/{path}", "a/../../admin", ""),
        ("https://h/docs/{id}", "..", ""),
    ],
)
def test_fields_are_encoded(template, id, link):
    assert filled_link(template, id, "Q&A") == link


@pytest.mark.parametrize("url", ["javascript:go('http://h')", "data:,x", "file:///a", "//h", "http://", ""])
def test_only_the_web_is_linked(url):
    assert not is_web_address(url)
    assert is_web_address("HTTPS://h:1/a b")


def test_a_link_gives_the_url_and_leaves_the_identity(federation, notes, tmp_path, monkeypatch):
    def names(entry):
        file = load_federation(federation({"notes": entry}))
        return file.fingerprint("notes"), source_identity(file, "notes", tmp_path, {})

    monkeypatch.setenv("SITE", "https://example.org")
    linked = notes | {"link": "${SITE}/blob/{path}"}
    assert names(notes) == names(linked)
    with Broker(federation({"notes": linked})) as broker:
        assert broker.search("disk").hits[0].url == "https://example.org/blob/a%20b/c%231.md"


@pytest.mark.parametrize(
    ("link", "why"),
    [
        ("https://h/{idd}", "idd"),
        ("https://h/", "must hold"),
        ("javascript:{id}", "must be like"),
        ("https://h{id}/", "after the host"),
        ("https://h/{id}?t=${WIKI_TOKEN}", "secret WIKI_TOKEN"),
        ("${SITE}/{id}", "must be like"),
    ],
)
def test_a_link_that_cannot_work_is_refused(federation, notes, monkeypatch, link, why):
    monkeypatch.setenv("SITE", "example.org")
    with pytest.raises(InputError, match=f"source notes: .*{why}"):
        Broker(federation({"notes": notes | {"link": link}}))

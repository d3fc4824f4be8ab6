"""Operators in the command, the JSON API, the page and the MCP tool."""

import json

import lxml.html
import pytest
from starlette.testclient import TestClient

from fedmerge import Broker
from fedmerge.cli import main
from fedmerge.server.mcp_tools import Search
from fedmerge.server.routes import application

FILES = {"a.txt": "Unpack with tar xzf.", "b.txt": "Pack it by tar czf, gzip.", "c.txt": "Roads have tar."}


@pytest.fixture
def file(federation, tmp_path):
    (tmp_path / "notes").mkdir()
    for name, text in FILES.items():
        (tmp_path / "notes" / name).write_text(text)
    return str(federation({"notes": {"type": "folder", "path": "notes"}}))


@pytest.fixture
def broker(file):
    with Broker(file) as opened:
        yield opened


@pytest.fixture
def client(broker):
    return TestClient(application(broker), base_url="http://localhost")


def ids(reply):
    return sorted(hit["id"] for hit in reply["hits"])


def page_at(client, address):
    return lxml.html.fromstring(client.get(address).text)


def test_the_command(file, capsys):
    assert main(["search", file, "tar -xzf", "--json"]) == 0
    assert ids(json.loads(capsys.readouterr().out)) == list(FILES)
    assert main(["search", file, "tar -xzf", "--syntax"]) == 0
    printed = capsys.readouterr()
    assert "a.txt" not in printed.out and "b.txt" in printed.out
    assert "read as: search for tar; must not contain xzf" in printed.err


def test_the_api_and_the_tool(broker, client):
    literal = client.get("/api/search?q=tar -xzf").json()
    assert (ids(literal), literal["reading"]) == (list(FILES), None)
    assert "syntax" not in literal["hits"][0]["link"]
    assert ids(client.get("/api/search?q=tar -xzf&syntax=true").json()) == ["b.txt", "c.txt"]
    assert client.get("/api/search?q=tar&syntax=perhaps").status_code == 400

    query = "tar OR zip -xzf source:notes before:2999 type:txt"
    reading = client.get("/api/search", params={"q": query, "syntax": "true"}).json()["reading"]
    assert reading == {
        "text": "tar zip",
        "required": [["tar", "zip"]],
        "excluded": ["xzf"],
        "filters": {"before": "2999-01-01T00:00:00+00:00", "type": ["txt"]},
        "sources": ["notes"],
        "description": "search for tar zip; must contain tar or zip; must not contain xzf; "
        "dated before 2999-01-01 UTC; type is txt; only in notes",
    }
    assert Search(query=query, syntax=True).answer(broker, {}).model_dump()["reading"] == reading
    assert len(Search(query="tar -xzf").answer(broker, {}).hits) == 3


def test_the_page_reads_operators_and_its_links_keep_the_literal_search(client):
    page = page_at(client, "/?q=tar -xzf&k=2")
    assert len(page.xpath("//li")) == 2 and not page.xpath("//a[@rel='next']")
    [reading] = page.xpath("//p[@class='reading']")
    assert "must not contain xzf" in reading.text_content()

    literal = page_at(client, reading.xpath("a/@href")[0])
    second = page_at(client, literal.xpath("//a[@rel='next']/@href")[0])
    document = page_at(client, literal.xpath("//h2/a/@href")[0])
    assert len(second.xpath("//li")) == 1
    assert document.xpath("//div[@class='text']/mark/text()") == ["tar", "xzf"]
    for each in (literal, second, document):
        assert ("syntax", "false") in each.forms[0].form_values()
    back = page_at(client, second.xpath("//p[@class='reading']/a/@href")[0])
    assert "must not contain xzf" in back.text_content()
    assert "syntax" not in dict(back.forms[0].form_values())


def test_the_page_of_a_document_marks_no_excluded_word(client):
    page = page_at(client, '/?q=czf -"gzip tar"')
    document = page_at(client, page.xpath("//h2/a/@href")[0])
    assert document.xpath("//div[@class='text']/mark/text()") == ["czf"]


def test_the_reading_is_text_and_a_plain_query_shows_none(client):
    page = page_at(client, '/?q=tar -"<b>x</b>"')
    assert "must not contain <b>x</b>" in page.text_content() and not page.xpath("//b")
    assert not page_at(client, "/?q=tar").xpath("//*[@class='reading']")

"""Filters and sorting in the command, the JSON API, the page and the MCP tool."""

import json

import lxml.html
import pytest
from starlette.testclient import TestClient

from fedmerge import Broker, InputError
from fedmerge.cli import main
from fedmerge.server.routes import application

ODD = '"><b>a=b&c'
ENGINE = f"""
def rows(query, k):
    kinds = ["memo", "pdf", {ODD!r}]
    return [
        {{"id": n, "text": f"disk {{n}}", "date": f"2025-01-{{n:02}}", "metadata": {{"type": kinds[n % 3]}}}}
        for n in range(1, 29)
    ][:k]
"""
WANTED = {"q": "disk", "after": "2025-01-20T01:00+01:00", "before": "2025-01-27", "sort": "date"}
FIELDS = ["type=memo", f"type={ODD}"]
EXPECTED = ["26", "24", "23", "21", "20"]


@pytest.fixture
def file(federation, tmp_path):
    (tmp_path / "dated_engine.py").write_text(ENGINE, encoding="utf-8")
    return str(federation({"rows": {"type": "python", "search": "dated_engine:rows"}}, merger="rrf"))


@pytest.fixture
def client(file):
    with Broker(file) as broker:
        yield TestClient(application(broker))


def ids(reply):
    return [hit["id"] for hit in reply["hits"]]


def test_the_command(file, capsys):
    flags = [f"--{name}={WANTED[name]}" for name in ("after", "before", "sort")]
    assert main(["search", file, "disk", "--json", *flags, *(f"--filter={each}" for each in FIELDS)]) == 0
    assert ids(json.loads(capsys.readouterr().out)) == EXPECTED
    assert main(["search", file, "disk", "--filter", "pdf"]) != 0
    assert "field=value" in capsys.readouterr().err


def test_the_api(client):
    reply = client.get("/api/search", params=WANTED | {"filter": FIELDS}).json()
    assert ids(reply) == EXPECTED
    assert not any("unknown" in note for note in reply["notes"])
    for bad in ("after=soon", "filter=pdf", "sort=size", "after=2024&after=2025"):
        assert client.get(f"/api/search?q=disk&{bad}").status_code == 400


def test_the_links_and_the_form_keep_the_filters(client):
    def shown(page):
        return page.xpath("//h2/a/text()")

    first = lxml.html.fromstring(client.get("/", params=WANTED | {"filter": FIELDS, "k": 3}).text)
    second = lxml.html.fromstring(client.get(first.xpath("//a[@rel='next']/@href")[0]).text)
    assert shown(first) + shown(second) == EXPECTED
    again = lxml.html.fromstring(client.get("/", params=second.forms[0].form_values()).text)
    assert shown(again) == shown(first)
    assert not first.xpath("//b")


def test_a_link_to_a_filtered_hit_opens_after_a_restart(client, file):
    link = client.get("/api/search?q=disk&k=1&after=2025-01-05&sort=date").json()["hits"][0]["link"]
    with Broker(file) as broker:
        assert (
            "disk 28" in lxml.html.fromstring(TestClient(application(broker)).get(link).text).text_content()
        )


def test_a_mistake_stays_in_the_form(client):
    page = lxml.html.fromstring(client.get("/?q=disk&after=2025&filter=pdf").text)
    assert page.xpath("//input[@name='after' and @type='text']/@value") == ["2025"]
    assert page.xpath("//input[@name='filter']/@value") == ["pdf", ""]


def test_the_mcp_tool(file):
    pytest.importorskip("pydantic", reason="needs the mcp extra")
    from fedmerge.server.mcp_tools import Search

    dates = {name: WANTED[name] for name in ("after", "before", "sort")}
    with Broker(file) as broker:
        reply = Search(query="disk", filters={"type": ["memo", ODD]}, **dates).answer(broker, {})
        assert ids(reply.model_dump()) == EXPECTED
        with pytest.raises(InputError, match="type"):
            Search(query="disk", filters={"type": {"$ne": "memo"}}).answer(broker, {})

"""`fedmerge mcp`, with the SDK's client."""

import asyncio
import json
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import psutil
import pytest
from starlette.testclient import TestClient

from fedmerge import Broker
from fedmerge.server.routes import application

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not find_spec("mcp"), reason="needs the mcp extra")]
ENVIRONMENT = {"PYTHONPATH": str(Path(__file__).parents[3])}
LONG = "oak " + "é😀 " * 90_000 + "end"
NOISY = """
import os
print("importing")
os.write(1, b"below Python\\n")

def search(query, k):
    print("searching", repr(os.read(0, 10)))
    os.system("echo a child")
    return [{"id": "a/1", "title": "Noisy", "text": "oak " + "é😀 " * 90_000 + "end"}]

def other(query, k):
    return [{"id": "a/1", "title": "Other", "text": "oak leaves"}]

def broken(query, k):
    raise OSError("down")
"""


@pytest.fixture
def inner(federation, tmp_path):
    (tmp_path / "noisy.py").write_text(NOISY, encoding="utf-8")
    sources = {name: {"type": "python", "search": f"noisy:{name}"} for name in ("search", "other", "broken")}
    sources["other"]["description"] = "Leaves"
    return federation(sources, deadline=30)


def command(path):
    return [sys.executable, "-m", "fedmerge", "mcp", str(path)]


def in_process(broker, tool, **arguments):
    from mcp import Client

    from fedmerge.server.mcp import mcp_server

    async def call():
        async with Client(mcp_server(broker, {})) as client:
            return await client.call_tool(tool, arguments)

    return asyncio.run(call())


def shelf(query, k):
    return [
        {"id": n, "title": f"Oak {n}", "text": f"oak number {n}", "original": object()} for n in range(5)
    ][:k]


def test_a_client_in_another_folder_lists_searches_and_reads(inner, tmp_path_factory):
    from mcp import Client, StdioServerParameters

    program, *args = command(inner)
    folder = tmp_path_factory.mktemp("elsewhere")

    async def use():
        async with Client(
            StdioServerParameters(command=program, args=args, env=ENVIRONMENT, cwd=folder)
        ) as client:
            tools = (await client.list_tools()).tools
            assert [tool.name for tool in tools] == ["search", "fetch", "list_sources"]
            assert all(tool.annotations.read_only_hint and tool.output_schema for tool in tools)
            found = await client.call_tool("search", {"query": "oak"})
            reply = found.structured_content
            assert json.loads(found.content[0].text) == reply
            assert (reply["partial"], reply["failures"]) == (True, {"broken": "OSError: down"})
            listed = (await client.call_tool("list_sources")).structured_content
            assert listed["sources"] == ["search", "other", "broken"]
            assert listed["descriptions"] == {"other": "Leaves"}
            assert listed["health"]["broken"]["cause"] == "OSError: down"
            pieces = [{"text": "", "next_offset": 0}]
            while (offset := pieces[-1]["next_offset"]) is not None:
                piece = await client.call_tool("fetch", {"source": "search", "id": "a/1", "offset": offset})
                pieces.append(piece.structured_content)
            assert "".join(piece["text"] for piece in pieces) == LONG
            assert max(len(piece["text"]) for piece in pieces) == 20_000

    asyncio.run(use())
    assert not list(folder.iterdir())


def test_stdout_holds_the_protocol_alone_and_the_end_of_input_is_a_clean_exit(inner):
    hello = {"protocolVersion": "2025-06-18", "capabilities": {}, "clientInfo": {"name": "t", "version": "1"}}
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command(inner), env=ENVIRONMENT, encoding="utf-8", **pipes) as server:

        def send(**message):
            print(json.dumps({"jsonrpc": "2.0"} | message), file=server.stdin, flush=True)
            return json.loads(server.stdout.readline())["result"] if "id" in message else None

        assert send(id=1, method="initialize", params=hello)["serverInfo"]["name"] == "fedmerge"
        send(method="notifications/initialized")
        result = send(id=2, method="tools/call", params={"name": "search", "arguments": {"query": "oak"}})
        assert len(result["structuredContent"]["hits"]) == 2
        rest, log = server.communicate()
    assert (server.returncode, rest) == (0, "")
    *printed, unsampled, merger = log.splitlines()
    assert printed == ["importing", "below Python", "searching b''", "a child"]
    assert unsampled.startswith("fedmerge: not sampled yet")
    assert merger.startswith("fedmerge: until there are samples")


def test_a_federation_is_a_source_of_another_with_no_options(inner):
    program, *args = command(inner)
    entry = {"type": "mcp", "command": program, "args": args, "env": ENVIRONMENT, "timeout": 120}
    before = set(psutil.Process().children())
    with Broker({"inner": entry}, deadline=60) as broker:
        reply = broker.search("oak")
        assert {hit.id: hit.title for hit in reply.hits} == {"search/a/1": "Noisy", "other/a/1": "Other"}
        assert reply.partial
        assert any("broken: OSError: down" in note for note in reply.notes)
        assert broker.fetch("inner", "search/a/1").text == LONG
        assert broker.fetch("inner", "other/a/1").text == "oak leaves"
    assert set(psutil.Process().children()) <= before


def test_a_federation_that_is_its_own_source_is_refused(federation, tmp_path):
    program, *args = command(tmp_path / "f.toml")
    entry = {"type": "mcp", "command": program, "args": args, "env": ENVIRONMENT, "timeout": 120}
    path = federation({"me": entry}, deadline=60)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FEDMERGE_MCP_SERVED", str(path.resolve()))
        with Broker(path) as broker:
            assert (
                "f.toml is among its own sources" in in_process(broker, "search", query="oak").content[0].text
            )


def test_pages_and_documents_are_those_of_the_http_api():
    with Broker({"shelf": shelf, "copy": lambda query, k: []}) as broker:
        http = TestClient(application(broker))
        for offset, next_offset in ((0, 3), (3, None)):
            expected = http.get(f"/api/search?q=oak&k=3&source=shelf&offset={offset}").json()
            for hit in expected["hits"]:
                del hit["link"]
            for note in expected.pop("operator_notes"):  # An agent cannot act on them.
                expected["notes"].remove(note)
            reply = in_process(broker, "search", query="oak", k=3, sources=["shelf"], offset=offset)
            assert reply.structured_content == expected
            assert (expected["next_offset"], list(expected["asked"])) == (next_offset, ["shelf"])
        document = in_process(broker, "fetch", source="shelf", id=4).structured_content
        whole = {"offset": 0, "next_offset": None, "total_length": 12}
        assert document == http.get("/api/document?source=shelf&id=4").json() | whole


@pytest.mark.parametrize(
    ("tool", "arguments", "words"),
    [
        ("search", {"query": " "}, "query is empty"),
        ("search", {"query": "oak", "k": 0}, "k: Input should be greater than or equal to 1"),
        (
            "search",
            {"query": "oak", "source": "shelf"},
            "unknown argument 'source'; did you mean sources or sort?",
        ),
        ("search", {"query": "oak", "sources": ["shelv"]}, "unknown source 'shelv'; did you mean shelf?"),
        ("search", {"query": "oak", "sources": ["locked"]}, "every source failed: locked: OSError: key ***"),
        ("fetch", {"source": "shelf"}, "id: Field required"),
        ("fetch", {"source": "shelf", "id": "9"}, "no recent search returned this document; search again"),
        ("fetch", {"source": "shelf", "id": "1", "offset": 13}, "which has 12 characters"),
    ],
)
def test_a_fault_is_a_tool_error(monkeypatch, tool, arguments, words):
    def locked(query, k):
        raise OSError("key s3cr3t-Value")

    monkeypatch.setenv("API_KEY", "s3cr3t-Value")
    with Broker({"shelf": shelf, "locked": {"search": locked, "description": "${API_KEY}"}}) as broker:
        broker.search("oak")
        result = in_process(broker, tool, **arguments)
    assert result.is_error
    assert words in result.content[0].text


def test_an_unforeseen_fault_does_not_show_its_message(monkeypatch):
    with Broker({"shelf": shelf}) as broker:
        monkeypatch.setattr(broker, "fetch", lambda *_: {}["s3cr3t"])
        result = in_process(broker, "fetch", source="shelf", id="1")
    assert result.content[0].text == "the server failed with KeyError; `fedmerge search` shows more"

"""What an `mcp` source sends and reads, with no server."""

import json
import sys

import pytest

from fedmerge import Broker, SearchFailed
from fedmerge.cli import main
from pipeline.broker.federation import load_federation
from pipeline.broker.samples.location import location
from pipeline.connectors.mcp.arguments import fetch_arguments, joined_id, search_arguments, tool_named
from pipeline.connectors.mcp.connector import Mcp
from pipeline.connectors.mcp.results import ToolResult
from pipeline.core.errors import DocumentUnavailable, InputError, SourceError
from pipeline.core.notes import collecting

OAK = {"id": 0, "title": "Oak", "text": "acorns"}
ELM = {"id": 1, "name": "Elm", "content": "wings"}
BOTH = [("0", "Oak", "acorns"), ("1", "Elm", "wings")]


def answer(*blocks, structured=None, **options):
    def block(value):
        if isinstance(value, dict) and "type" in value:
            return value
        return {"type": "text", "text": value if isinstance(value, str) else json.dumps(value)}

    return ToolResult(
        {"content": list(map(block, blocks)), "structuredContent": structured}, vars(Mcp()) | options
    )


def tool(required, given=None, **properties):
    return tool_named("t", {"t": {"properties": properties, "required": required}}, "arguments", given or {})


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (answer("2 found", structured={"hits": [OAK, ELM]}), BOTH),
        (answer(structured={"result": [OAK, ELM]}), BOTH),
        (answer(structured={"result": [OAK, ELM]}, results="result"), BOTH),
        (answer(structured=[OAK, ELM]), BOTH),
        (answer("Found:", {"id": "request-7", "results": [OAK, ELM]}), BOTH),
        (answer([OAK, ELM], structured={"result": json.dumps([OAK, ELM])}), BOTH),
        (answer(OAK, ELM), BOTH),
        (answer(OAK), BOTH[:1]),
        (answer(OAK | {"authors": [{"id": 5}]}), BOTH[:1]),
        (
            answer({"a": {"b": [{"k": 7, "t": "x"}]}}, results="a.b", fields={"id": "k", "text": "t"}),
            [("7", "", "x")],
        ),
        (answer("One:", {"type": "resource_link", "uri": "n://1", "name": "Oak"}), [("n://1", "Oak", "")]),
        (
            answer({"type": "resource", "resource": {"uri": "n://1", "text": "acorns"}}),
            [("n://1", "", "acorns")],
        ),
        (answer({"id": 1, "title": "<b>a</b> &amp;"}), [("1", "<b>a</b> &amp;", "")]),
        (answer({"id": 1, "title": "<b>a</b> &amp;"}, markup="auto"), [("1", "a &", "")]),
        (answer(), []),
        (answer(structured={"result": []}), []),
        (answer({"results": None}), []),
        (answer("No results found for 'ash'."), []),
        (answer("No matches.", results="items"), []),
    ],
)
def test_hits_are_read_from_each_shape(given, expected):
    assert [(hit["id"], hit["title"], hit["text"]) for hit in given.hits([])] == expected


def test_plain_text_is_known_by_its_words_and_not_its_place():
    first = answer("acorns", "wings").hits([])
    second = answer("wings\n---\nacorns\n---\n", separator="^(-)+$").hits([])
    assert [hit["text"] for hit in first] == ["acorns", "wings"]
    assert first == second[::-1]
    assert first[0]["id"] != first[1]["id"]
    assert answer("No results are better than wrong ones").hits([])


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (answer({"trees": [OAK]}), "set `results` .* trees.id, trees.title"),
        (answer({"id": "request-7", "trees": [OAK]}), "set `results`"),
        (answer({"hits": [OAK]}, results="items"), "set `results`"),
        (answer({"error": {"message": "quota"}, "results": []}), "the tool says: quota"),
        (answer([{"key": 1}]), "set fields.id to one of key"),
        (answer([OAK], fields={"id": "key"}), "set fields.id to one of id, title"),
        (answer("Please log in", results="items"), "not JSON: Please log in"),
        (answer({"type": "image", "data": ""}), "holds no text"),
    ],
)
def test_an_answer_that_cannot_be_read_is_a_failure_with_advice(given, words):
    with pytest.raises(SourceError, match=words):
        given.hits([])


def test_counts_links_and_partial_answers():
    data = {"hits": [{"id": "a b"}], "n": 31, "partial": True, "failures": {"wiki": "down"}, "notes": ["hm"]}
    read = answer(data, total="n", fields={"url": "https://x.example/{id}"})
    assert (read.total, read.why_partial, read.notes) == (31, "wiki: down", ["hm"])
    assert read.hits([])[0]["url"] == "https://x.example/a%20b"
    assert answer(data | {"partial": False}).why_partial == ""


def test_a_document_is_read_from_each_shape():
    assert answer("one", "two").piece() == {"text": "one\ntwo"}
    assert answer({"port": 80}).piece() == {"text": '{"port": 80}'}
    assert answer({"d": {"x": "acorns"}}, fetch_fields={"text": "d.x"}).piece()["text"] == "acorns"
    with pytest.raises(DocumentUnavailable, match="the tool says: gone"):
        answer({"error": "gone"}).piece()


def test_arguments_come_from_the_options_and_then_the_schema():
    bounded = {"anyOf": [{"type": "integer", "maximum": 20}, {"type": "null"}]}
    with collecting() as remarks:
        assert search_arguments(tool(["words"], words={}, limit=bounded), "{k}", 50) == {
            "words": "{k}",
            "limit": 20,
        }
    assert remarks.notes == ["the tool gives only its first 20 results"]
    given = {"cql": "text ~ {query}", "n": "{k}", "space": "ENG"}
    assert search_arguments(tool(["cql", "space"], given, cql={}, n={}, space={}, limit={}), "oak", 5) == {
        "cql": "text ~ oak",
        "n": 5,
        "space": "ENG",
    }
    with pytest.raises(SourceError, match="takes query, space; set space in `arguments`"):
        search_arguments(tool(["query", "space"], query={}, space={}), "oak", 5)
    with pytest.raises(SourceError, match="set the one for the query"):
        search_arguments(tool(["a", "b"], a={}, b={}), "oak", 5)
    with pytest.raises(SourceError, match="did you mean space"):
        tool(["query"], {"spcae": "ENG"}, query={}, space={})


def test_an_id_holds_every_argument_that_the_fetch_tool_needs():
    row = {"source": "a/b%", "id": "c/d%2F"}
    fetch = tool(["source", "id"], source={}, id={})
    assert joined_id(row, ["source", "id"]) == "a%2Fb%25/c/d%2F"
    assert fetch_arguments(fetch, joined_id(row, ["source", "id"])) == row
    assert fetch_arguments(tool(["page"], page={"type": "integer"}), "12") == {"page": 12}
    assert fetch_arguments(tool([], {"ids": ["{id}"]}, ids={}), "12") == {"ids": ["12"]}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "either command"),
        ({"command": "x", "url": "http://127.0.0.1"}, "either command"),
        ({"command": "x", "headers": {"a": "b"}}, "headers goes with url"),
        ({"url": "localhost/mcp"}, "must begin with http"),
        ({"command": "x", "args": ["--port", 80]}, "args must be a list of strings"),
        ({"command": "x", "env": {"PORT": 80}}, "env must be a table of strings"),
        ({"command": "x", "arguments": {"q": "{querry}"}}, "did you mean query"),
        ({"command": "x", "fields": {"titel": "t"}}, "did you mean title"),
        ({"command": "x", "separator": "("}, "not a regular expression"),
    ],
)
def test_options_that_cannot_work_are_refused(federation, options, words):
    with pytest.raises(InputError, match=f"source s: .*{words}"):
        load_federation(federation({"s": {"type": "mcp"} | options}))


def test_the_sample_follows_the_place_and_no_secret(federation, monkeypatch, tmp_path):
    args = [
        "${SPACE}",
        "--token",
        "${A}",
        "--api-key=${A}",
        "--header",
        "Authorization: Bearer ${A}",
        "${DB_URL}",
    ]
    env = {"API_KEY": "${A}", "OTHER": "${MY_SECRET}", "DSN": "host=h password=${A}", "DB": "${DB_URL}"}
    entry = {"type": "mcp", "command": "x", "args": args, "env": env, "arguments": {"token": "${A}"}}
    file = load_federation(federation({"s": entry}))

    def place(secret, space="eng", host="h"):
        for name, value in {"A": secret, "MY_SECRET": secret, "SPACE": space}.items():
            monkeypatch.setenv(name, value)
        monkeypatch.setenv("DB_URL", f"postgres://u:{secret}@{host}/db")
        return location(file, "s")

    assert "hunter2" not in json.dumps(place("hunter2"))
    assert place("hunter2") == place("rotated")
    assert place("hunter2", space="law") != place("hunter2") != place("hunter2", host="other")
    assert place("hunter2")["working_dir"] == str(tmp_path.resolve())


def test_without_the_extra_each_use_says_how_to_get_it(federation, monkeypatch, capsys):
    for name in ("fedmerge.server.mcp", "pipeline.connectors.mcp.session"):
        monkeypatch.delitem(sys.modules, name, raising=False)
    monkeypatch.setitem(sys.modules, "mcp", None)
    path = federation({"s": {"type": "mcp", "command": "x"}})
    assert main(["mcp", str(path)]) == 2
    assert (
        capsys.readouterr().err
        == 'error: MCP needs fedmerge installed with its mcp extra: pip install ".[mcp]"\n'
    )
    with Broker(path) as broker, pytest.raises(SearchFailed, match="s: MCP needs"):
        broker.search("oak")

"""An `mcp` source against servers that the tests start."""

import gc
import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

import httpx
import psutil
import pytest

import fedmerge
from fedmerge.cli import main
from pipeline.broker.federation import load_federation
from pipeline.core.errors import DocumentUnavailable, QueryRefused, SourceError
from tests.pipeline.connectors import contract

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not find_spec("mcp"), reason="needs the mcp extra")]
SDK_SERVER = str(Path(__file__).with_name("mcp_sdk_server.py"))
FRAIL_SERVER = str(Path(__file__).with_name("mcp_frail_server.py"))
TEXTS = ["An oak grows from an acorn.", "An elm is no oak, and has wings."]
SECRET = "s3cr3t-Value"


def child(*args, **options):
    return {"type": "mcp", "command": sys.executable, "args": list(args)} | options


@pytest.fixture
def opened(federation):
    with ExitStack() as stack:
        yield lambda entry: stack.enter_context(closing(load_federation(federation({"s": entry})).open("s")))


def started(folder):
    return [int(pid) for pid in (folder / "pids").read_text().split()]


def alive(folder):
    return list(filter(psutil.pid_exists, started(folder)))


@contextmanager
def http_server(port=0):
    command = [sys.executable, SDK_SERVER, str(port)]
    variables = os.environ | {"TOKEN": SECRET, "PYTHONPATH": str(Path(__file__).parents[3])}
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=variables) as server:
        try:
            yield int(server.stdout.readline())
        finally:
            server.kill()


def test_the_search_and_fetch_convention_needs_only_the_command(opened):
    source = opened(child(SDK_SERVER))
    results = source.search("An", 5)
    assert (results.ids, results.titles) == (["1", "2"], ["Oaks", "Elms"])
    assert results.urls[1] == "https://trees.example/2"
    assert [source.fetch(id).text for id in results.ids] == TEXTS
    assert source.search("ash", 5).ids == []


def test_http_with_headers_in_every_shape_and_after_a_restart(opened, monkeypatch, caplog):
    caplog.set_level("INFO")
    monkeypatch.setenv("TREES", SECRET)
    with http_server() as port:
        entry = {"type": "mcp", "url": f"http://127.0.0.1:{port}/mcp?key=${{TREES}}"}
        with pytest.raises(SourceError, match="HTTP 401"):
            opened(entry).search("An", 5)
        entry["headers"] = {"Authorization": "Bearer ${TREES}"}
        for tool in ("rows", "passages", "links"):
            source = opened(entry | {"tool": tool, "fetch_tool": ""})
            assert [source.fetch(id).text for id in source.search("An", 5).ids] == TEXTS
        with pytest.raises(SourceError, match="no tool 'find'; it has search, fetch, rows"):
            opened(entry | {"tool": "find"}).search("An", 5)
    with http_server(port):
        assert source.search("acorn.", 5).ids == ["tree://1"]
    assert SECRET not in caplog.text


def test_an_older_http_server_that_forgets_refuses_and_says_too_much(opened, serve):
    sessions = ["first"]
    tools = [{"name": "fetch", "inputSchema": {"type": "object", "properties": {"id": {}}}}]
    hello = {
        "protocolVersion": "2025-06-18",
        "capabilities": {},
        "serverInfo": {"name": "old", "version": "1"},
    }

    def answer(handler):
        request = json.loads(handler.body or "{}")
        if "id" not in request:
            return 202 if request else 405, {}, []
        if request["method"] != "initialize" and handler.headers["mcp-session-id"] != sessions[-1]:
            return 404, {}, []
        id = request.get("params", {}).get("arguments", {}).get("id", "")
        if id == "busy":
            return 429, {"retry-after": "7"}, []
        text = {"content": [{"type": "text", "text": id * 100}]}
        result = {"initialize": hello, "tools/list": {"tools": tools}}.get(request["method"], text)
        reply = {"error": {"code": -32602, "message": "no such page"}} if id == "gone" else {"result": result}
        event = f"data: {json.dumps({'jsonrpc': '2.0', 'id': request['id']} | reply)}\n\n"
        return 200, {"content-type": "text/event-stream", "mcp-session-id": sessions[-1]}, [event.encode()]

    source = opened({"type": "mcp", "url": serve(answer), "max_bytes": 1000})
    assert source.fetch("a").text == "a" * 100
    sessions.append("second")
    assert source.fetch("b").text == "b" * 100
    for id, words in (("gone", "no such page"), ("a long document", "larger than 1000 bytes")):
        with pytest.raises(DocumentUnavailable, match=words):
            source.fetch(id)
    with pytest.raises(SourceError, match="HTTP 429") as busy:
        source.fetch("busy")
    assert busy.value.retry_after == 7


def test_threads_share_one_session_and_get_their_own_answers(opened, tmp_path):
    source = opened(child(FRAIL_SERVER))
    queries = [f"q{number}" for number in range(60)]
    with ThreadPoolExecutor(12) as threads:
        assert list(threads.map(lambda query: source.search(query, 1).ids[0], queries)) == queries
    assert len(started(tmp_path)) == 1


def test_a_call_that_hangs_times_out_and_the_session_goes_on(opened, tmp_path):
    source = opened(child(FRAIL_SERVER))
    source.timeout = 0.3
    with pytest.raises(SourceError, match="no answer in time"):
        source.search("hang", 1)
    source.timeout = 30
    assert source.search("oak", 1).ids == ["oak"]
    assert len(started(tmp_path)) == 1


def test_a_server_that_died_is_started_again_once(opened, tmp_path):
    source = opened(child(FRAIL_SERVER))
    os.kill(started(tmp_path)[0], signal.SIGKILL)
    with ThreadPoolExecutor(4) as threads:
        pids = set(threads.map(lambda query: int(source.search(query, 1).titles[0]), "abcd"))
    assert [*pids] == started(tmp_path)[1:]


def eventually(condition):
    for _ in range(600):
        if condition():
            return True
        time.sleep(0.05)
    return False


def runs(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


def helpers(folder):
    return [int(pid) for pid in (folder / "helpers").read_text().split()]


def time_out(source, query):
    connector = source.connector
    with pytest.raises(SourceError, match="no answer in time"):
        connector._server.call("search", {"query": query}, lambda: 0.2)


@pytest.mark.parametrize("query", ["stuck", "deadlock"])
def test_a_server_that_is_late_twice_in_a_row_is_replaced(opened, tmp_path, query):
    source = opened(child(FRAIL_SERVER))
    time_out(source, query)
    time_out(source, "oak")
    assert source.search("oak", 1).ids == ["oak"]
    assert alive(tmp_path) == started(tmp_path)[1:] != []


def test_a_server_that_stays_silent_is_replaced_without_another_query(opened, tmp_path):
    source = opened(child(FRAIL_SERVER, timeout=4))
    time_out(source, "stuck")
    assert eventually(lambda: not alive(tmp_path))
    assert source.search("oak", 1).ids == ["oak"]


def test_a_server_that_died_is_noticed_while_its_child_holds_the_pipes(opened, tmp_path):
    source = opened(child(FRAIL_SERVER, "--parent"))
    os.kill(started(tmp_path)[0], signal.SIGKILL)
    assert source.search("oak", 1).ids == ["oak"]
    source.close()
    assert eventually(lambda: not any(map(runs, helpers(tmp_path))))


@pytest.mark.parametrize("rejects_all", [False, True])
def test_rejections_rest_only_a_server_that_rejects_everything(federation, tmp_path, rejects_all):
    entry = child(FRAIL_SERVER, *["--rejects"] * rejects_all)
    with fedmerge.Broker(federation({"s": entry}, deadline=60)) as broker:
        for number in range(6):
            with pytest.raises(fedmerge.SearchFailed, match="invalid arguments"):
                broker.search(f"a pasted stack trace {number} " * 30)
        assert broker.health()["s"]["resting"] == rejects_all
        assert rejects_all or broker.search("oak").hits
    assert len(started(tmp_path)) == 1 + rejects_all


def http_mock(sessions, lost):
    """A server of the 2025 protocol. It answers an unknown session with `lost`: a status, or a reply."""
    tools = [
        {"name": name, "inputSchema": {"type": "object", "properties": {argument: {"type": "string"}}}}
        for name, argument in (("search", "query"), ("fetch", "id"))
    ]
    hello = {"protocolVersion": "2025-06-18", "capabilities": {}, "serverInfo": {"name": "s", "version": "1"}}

    def answer(handler):
        request = json.loads(handler.body or "{}")
        if "id" not in request:
            return 202 if request else 405, {}, []
        headers = {"content-type": "application/json", "mcp-session-id": sessions[-1]}
        reply = {"jsonrpc": "2.0", "id": request["id"]}
        if request["method"] == "server/discover" or b"too long" in handler.body:
            return 400, {}, []
        if request["method"] != "initialize" and handler.headers["mcp-session-id"] != sessions[-1]:
            if isinstance(lost, int):
                return lost, {"content-type": "text/event-stream"}, []
            return 200, headers, [reply | lost]
        text = {"content": [{"type": "text", "text": '{"id": "1", "text": "oak"}'}]}
        result = {"initialize": hello, "tools/list": {"tools": tools}}.get(request["method"], text)
        return 200, headers, [reply | {"result": result}]

    return answer


@pytest.mark.parametrize(
    "lost",
    [
        *(200, 400, 401, 404, 410, 500),
        {"error": {"code": -32001, "message": "Session not found"}},
        {"error": {"code": -32602, "message": "Received request before initialization was complete"}},
        {"result": {"content": [{"type": "text", "text": "Not connected"}], "isError": True}},
    ],
    ids=str,
)
def test_a_lost_session_is_renewed_however_it_is_reported(opened, serve, lost):
    sessions = ["first"]
    source = opened({"type": "mcp", "url": serve(http_mock(sessions, lost))})
    for name in ("second", "third"):
        sessions.append(name)
        assert source.search(name, 1).ids == ["1"]
    sessions.append("fourth")
    assert source.fetch("1").text == "oak"
    with pytest.raises(QueryRefused, match="HTTP 400"):
        source.search("too long", 1)


def test_http_follows_a_redirect_and_the_proxy_variables(opened, serve, monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    answer = http_mock(["only"], 404)
    url = serve(lambda got: (301, {"location": "/mcp"}, []) if got.path.endswith("/old") else answer(got))
    assert opened({"type": "mcp", "url": url + "/old"}).search("oak", 1).ids == ["1"]
    behind_proxy = {"type": "mcp", "url": url.replace("127.0.0.1", "127.0.0.2")}  # Nothing listens there.
    monkeypatch.setenv("HTTP_PROXY", url)
    monkeypatch.setenv("NO_PROXY", "fd00::/8")
    assert opened(behind_proxy).search("oak", 1).ids == ["1"]
    monkeypatch.setenv("HTTP_PROXY", url.replace("http", "socks4"))
    with pytest.raises(SourceError, match="HTTP_PROXY names a socks4 proxy"):
        opened(behind_proxy).search("oak", 1)


@pytest.mark.parametrize(
    ("words", "number"),
    [
        (["serve", "--port", "0"], signal.SIGTERM),
        (["serve", "--port", "0"], signal.SIGHUP),
        (["mcp"], signal.SIGTERM),
        (["search", "hang"], signal.SIGHUP),
        (["sample"], signal.SIGTERM),
        (["mcp"], signal.SIGKILL),
    ],
)
def test_a_signal_leaves_no_process(federation, tmp_path, words, number):
    flaw = "--mute" if words == ["sample"] else "--stubborn"
    path = federation({"s": child(FRAIL_SERVER, flaw, "--parent", timeout=100)}, deadline=100)
    command = [sys.executable, "-m", "fedmerge", words[0], str(path), *words[1:]]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(
        command, **pipes, text=True, preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)
    ) as process:
        try:
            if words[0] == "serve":
                assert httpx.get(
                    process.stdout.readline().split()[-1] + "health", trust_env=False, timeout=60
                )
            elif words[0] == "mcp":
                print('{"jsonrpc": "2.0", "id": 1, "method": "ping"}', file=process.stdin, flush=True)
                assert process.stdout.readline()
            assert eventually(lambda: (tmp_path / "helpers").exists() and helpers(tmp_path))
            process.send_signal(number)
            assert -process.wait(60) in (number, signal.SIGTERM)
        finally:
            process.kill()
        assert "Traceback" not in process.stderr.read()
    assert eventually(lambda: not any(map(runs, started(tmp_path) + helpers(tmp_path))))


def test_no_secret_shows_and_no_other_variable_is_shared(opened, monkeypatch, caplog, capfd):
    for name, value in {"A": SECRET, "B": SECRET[::-1], "UNSHARED": "leaked"}.items():
        monkeypatch.setenv(name, value)
    source = opened(child(FRAIL_SERVER, "--token", "${B}", env={"API_KEY": "${A}"}))
    masked = "*** ['--token', '***']"
    assert source.fetch(source.search("oak", 1).ids[0]).text == masked
    with pytest.raises(SourceError) as failed:
        source.search("fail", 1)
    assert str(failed.value) == f"the tool says: denied to {masked} {'x' * 300}"[:300]
    with pytest.raises(SourceError) as died:
        source.search("die", 1)
    assert str(died.value) == f"the server has ended: fatal: cannot go on with {masked}"
    assert (caplog.text, *capfd.readouterr()) == ("", "", "")


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        (child(FRAIL_SERVER, "--broken"), "the server has ended: no database"),
        (child(command="no-such-server --flag"), "not found, or cannot be run; its arguments go in args"),
        (child(working_dir="nowhere"), "working_dir nowhere is not a folder"),
    ],
)
def test_a_server_that_cannot_start_says_why(opened, entry, words):
    with pytest.raises(SourceError, match=words):
        opened(entry).search("oak", 1)


@pytest.mark.parametrize("flaw", ["--stubborn", "--mute"])
def test_close_ends_a_server_that_would_stay(opened, tmp_path, flaw):
    source = opened(child(FRAIL_SERVER, flaw, timeout=1))
    source.close()
    with pytest.raises(SourceError, match="closed"):
        source.search("oak", 1)
    assert len(started(tmp_path)) == 1
    assert not alive(tmp_path)


def test_a_source_that_is_dropped_ends_its_server(federation, tmp_path):
    load_federation(federation({"s": child(FRAIL_SERVER)})).open("s")
    gc.collect()
    assert not alive(tmp_path)


def test_check_sample_and_an_experiment(federation, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("A", SECRET)
    monkeypatch.chdir(tmp_path)
    path = federation({"s": child(FRAIL_SERVER, env={"API_KEY": "${A}"}, rate_limit=1000)}, sample_size=3)
    assert main(["check", str(path)]) == 0
    assert "s (mcp): works" in capsys.readouterr().out
    assert main(["sample", str(path)]) == 0
    (tmp_path / "topics.tsv").write_text("1\toak\n2\telm\n")
    (tmp_path / "qrels.txt").write_text("1 0 oak 1\n2 0 ash 1\n")
    result = fedmerge.run(
        federation=str(path), topics="topics.tsv", qrels="qrels.txt", merger="rrf", measures="RR"
    )
    assert result.table["RR"][0].as_py() == 0.5
    assert not alive(tmp_path)
    stored = [file.read_bytes() for file in (tmp_path / "data").rglob("*") if file.is_file()]
    assert not any(SECRET.encode() in content for content in stored)


@pytest.fixture(scope="module")
def contract_url():
    with http_server() as port:
        yield f"http://127.0.0.1:{port}/mcp"


class TestMcp(contract.BuiltInTests):
    kind = "mcp"

    @pytest.fixture
    def keys(self, contract_url):
        tools = {"tool": "contract_search", "fetch_tool": "contract_fetch"}
        return {"url": contract_url, "headers": {"Authorization": f"Bearer {SECRET}"}} | tools

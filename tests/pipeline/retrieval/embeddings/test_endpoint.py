"""The client for an embeddings endpoint."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from unittest.mock import Mock

import httpx
import pytest

from pipeline.core.errors import EmbedderError
from pipeline.retrieval.embeddings import endpoint
from pipeline.retrieval.embeddings.loading import make_embedder


def test_an_endpoint_is_retried_and_read_by_index(monkeypatch):
    statuses = [429, 200, 401]
    seen = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            seen.append((self.headers["Authorization"], body["model"], body["input"]))
            self.send_response(status := statuses.pop(0))
            if status == 429:
                self.send_header("Retry-After", "0")
            self.end_headers()
            rows = [{"index": 1, "embedding": [0, 2]}, {"index": 0, "embedding": [5, 0]}]
            self.wfile.write(json.dumps({"data": rows}).encode())

    monkeypatch.setenv("MY_KEY", "secret")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        embedder = make_embedder(f"http://127.0.0.1:{server.server_port}/v1:model=m:v1,key_env=MY_KEY")
        assert embedder.documents(["a", "b"]).tolist() == [[1, 0], [0, 1]]
        with pytest.raises(EmbedderError, match=r"answered HTTP 401$"):
            embedder.queries(["a"])
        server.shutdown()
    assert seen[:2] == [("Bearer secret", "m:v1", ["a", "b"])] * 2
    assert "secret" not in repr(embedder)


@pytest.mark.parametrize(
    ("status", "headers", "waits"),
    [(503, {}, [0.5, 1, 2, 4]), (429, {"Retry-After": "7"}, [7] * 4), (429, {"Retry-After": "99"}, [60] * 4)],
)
def test_the_waits_between_tries(serve, monkeypatch, status, headers, waits):
    slept = []
    monkeypatch.setattr(endpoint, "time", SimpleNamespace(sleep=slept.append))
    monkeypatch.setattr(httpx, "post", lambda *_, **__: httpx.Response(status, headers=headers))
    with pytest.raises(EmbedderError, match=f"answered HTTP {status}$"):
        make_embedder(f"{serve(None)}:model=m").queries(["a"])
    assert slept == waits


def test_the_request_and_the_faults_of_a_reply(serve, monkeypatch):
    url = serve(None)
    sent = []
    reply = httpx.Response(200, json={"data": [{"index": 1, "embedding": [1]}]})
    monkeypatch.setattr(httpx, "post", lambda *given, **options: sent.append((given, options)) or reply)
    with pytest.raises(EmbedderError, match="did not give one vector for each text"):
        make_embedder(f"{url}:model=m").queries(["a"])
    body = {"model": "m", "input": ["a"], "encoding_format": "float"}
    [(given, options)] = sent
    assert (given, options["json"], options["headers"], options["timeout"]) == ((url,), body, {}, 60)
    assert options["verify"].check_hostname and options["trust_env"] is False
    with pytest.raises(EmbedderError, match="the variable that key_env names is not set"):
        make_embedder(f"{url}:model=m,key_env=NO_SUCH_VARIABLE").queries(["a"])
    monkeypatch.setattr(httpx, "post", Mock(side_effect=httpx.ConnectError("secret")))
    with pytest.raises(EmbedderError, match="failed: ConnectError$"):
        make_embedder(f"{url}:model=m").queries(["a"])
    assert [make_embedder(f"{url}:model=m{more}").batch for more in ("", ",batch=9999")] == [32, 2048]

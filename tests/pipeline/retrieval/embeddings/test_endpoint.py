"""The client for an embeddings endpoint."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from pipeline.core.errors import EmbedderError
from pipeline.retrieval.embeddings.loading import make_embedder


def test_an_endpoint_is_retried_and_read_by_index(monkeypatch):
    statuses = [429, 200, 401]
    seen = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            seen.append((self.headers["Authorization"], body["model"], body["input"]))
            self.send_response(statuses.pop(0))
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

"""Long documents in a broker: bounded work, late matches, and texts that an embedder refuses."""

import json
import threading
import tracemalloc
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from fedmerge import Broker, Hit
from pipeline.broker.in_memory import federation_of
from pipeline.connectors import results
from pipeline.connectors.results import HitCache
from pipeline.core.errors import EmbedderError
from pipeline.core.source import text_digest
from pipeline.experiments.stages import live
from pipeline.retrieval.embeddings.cache import _digest, with_disk_cache
from pipeline.retrieval.embeddings.loading import make_embedder

COMMON = "the time of new data people water system network is good when a file grows. "
LATE = "To recover, reset the zebra valve twice."
MANUAL = f"{COMMON * 14_000}{LATE} {COMMON * 500}"
SETTINGS = {"deadline": 200, "max_probes": 25, "sample_size": 4}


def notes(query, k):
    texts = {"about": "zebra valve: the zebra valve data", "aside": "one valve in the network"}
    return [{"id": id, "text": f"{text}. {COMMON}"} for id, text in texts.items()]


def manuals(kind, folder):
    if kind == "folder":
        (folder / "manual.txt").write_text(MANUAL)
        return {"type": "folder", "path": str(folder)}
    if kind == "fetch":
        return {"search": lambda query, k: [{"id": "manual.txt"}], "fetch": lambda id: MANUAL}
    return lambda query, k: [{"id": "manual.txt", kind: MANUAL}]


@pytest.mark.parametrize("kind", ["folder", "text", "snippet", "fetch"])
def test_a_late_match_is_ranked_and_shown_in_little_memory(kind, tmp_path):
    read = []

    def reranker(query, texts):
        read[:] = texts
        return [0.0] * len(texts)

    with Broker(
        {"manuals": manuals(kind, tmp_path), "notes": notes}, reranker=reranker, **SETTINGS
    ) as broker:
        assert broker.sample()["manuals"]["documents"] == 1
        broker.search("network")
        tracemalloc.start()
        try:
            hits = broker.search('"zebra valve"').hits
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
        assert peak < 5 * len(MANUAL)
        assert [hit.id for hit in hits] == ["about", "manual.txt", "aside"]
        assert kind == "fetch" or "zebra valve" in hits[1].snippet
        assert any(LATE in text[:400] for text in read) and max(map(len, read)) < 10_000
        assert broker.fetch("manuals", "manual.txt").text.strip() == MANUAL.strip()


def test_long_documents_are_folded_only_if_their_lengths_agree_too():
    texts = {"first": MANUAL, "same": MANUAL, "longer": MANUAL + COMMON * 1000}
    with Broker(
        {"s": lambda query, k: [{"id": id, "text": texts[id]} for id in texts]}, **SETTINGS
    ) as broker:
        hits = broker.search("zebra").hits
    assert {hit.id: [copy.id for copy in hit.copies] for hit in hits} == {"first": ["same"], "longer": []}


def test_an_experiment_reads_the_whole_text_of_a_live_hit():
    federation = federation_of({"s": manuals("text", None)}, {})
    with closing(live.LiveTestbed(federation, [], 10).open("s")) as source:
        assert list(source.search("zebra", 1).digests) == [text_digest(MANUAL)]


def test_the_cache_of_hits_is_bounded_by_size_but_keeps_the_newest(monkeypatch):
    monkeypatch.setattr(results, "_MOST_CACHED_BYTES", 25_000)
    cache = HitCache(100)
    for id in "abc":
        cache.add([Hit(id, "s", snippet="x" * 10_000)])
    assert [id for id in "abc" if cache.get("s", id)] == ["b", "c"]
    cache.add([Hit("d", "s", text="x" * 50_000)])
    assert [id for id in "abcd" if cache.get("s", id)] == ["d"]


@pytest.fixture
def endpoint():
    """An embeddings endpoint with a limit of 8,192 bytes, which also refuses the word `poison`."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            texts = json.loads(self.rfile.read(int(self.headers["content-length"])))["input"]
            is_refused = any(len(text.encode()) > 8192 or "poison" in text for text in texts)
            rows = [{"index": at, "embedding": [1, len(text) % 7]} for at, text in enumerate(texts)]
            self.send_response(400 if is_refused else 200)
            self.end_headers()
            error = {"error": {"message": f"not accepted {self.headers.get('authorization', '')}"}}
            self.wfile.write(json.dumps(error if is_refused else {"data": rows}).encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/v1/embeddings:model=m"
        server.shutdown()


def test_a_text_without_spaces_is_cut_and_keeps_its_place_in_the_cache(endpoint, tmp_path):
    text = "磁盘已满时请先删除旧的日志文件" * 1000
    stored = with_disk_cache(make_embedder(endpoint), tmp_path)
    assert stored.documents([text]).shape == (1, 2)
    assert list(stored._known) == [_digest(text, "document")]


def test_a_refusal_quotes_the_endpoint_but_never_the_key(endpoint, monkeypatch):
    with pytest.raises(EmbedderError, match=r"HTTP 400: not accepted$"):
        make_embedder(endpoint).documents(["poison"])
    monkeypatch.setenv("KEY", "sk-12345678")
    with pytest.raises(EmbedderError, match=r"HTTP 400$"):
        make_embedder(f"{endpoint},key_env=KEY").documents(["poison"])


def test_a_refused_text_fails_alone_in_the_sample_and_among_the_hits():
    texts = ["zebra data", "zebra poison", "zebra time", "zebra water"]
    sent = []

    def embed(batch):
        sent.extend(batch)
        if any("poison" in text for text in batch):
            raise ValueError("not accepted")
        return [[1, len(text) % 7] for text in batch]

    def source(query, k):
        return [{"id": text, "text": text} for text in texts]

    with Broker({"a": source, "b": notes}, embedder=embed, **SETTINGS) as broker:
        broker.sample()
        [note] = broker.search("zebra").notes
        assert note.startswith("sampled documents that have no vector: 1;") and "not accepted" in note
        texts[:] = ["zebra new", "zebra new poison", "zebra new file"]
        reply = broker.search("zebra")
        assert reply.encodings == 2 and len(reply.hits) == 5
        assert reply.notes[-1].startswith("1 results are ranked by words alone:")
        sent.clear()
        assert "not accepted" in broker.search("zebra").notes[-1] and not sent

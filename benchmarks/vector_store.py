"""The time of a query on the set-up of docs/search/ranking.md: 100 documents in Qdrant and 100 in SQLite.

python -m benchmarks.vector_store irds:cranfield sentence-transformers/all-MiniLM-L6-v2
"""

import importlib
import re
import sqlite3
import sys
import tempfile
import time
import uuid
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from statistics import median

from fedmerge.broker import Broker
from pipeline.datasets.dataset import Dataset

_PAGE = Path(__file__).parents[1] / "docs" / "search" / "ranking.md"
_MODEL = "sentence-transformers/all-MiniLM-L6-v2"
_DOCUMENTS = 200
_SAMPLE_SIZE = 20
_QUERIES = 8

Documents = Sequence[dict[str, str]]


def documented_files() -> dict[str, str]:
    """The page's first two code blocks, by file name."""
    blocks = re.findall(r"```\w+\n(.*?)```", _PAGE.read_text().partition("## An embedder")[2], re.DOTALL)
    return {"federation.toml": blocks[0], "store.py": blocks[1]}


def set_up(folder: Path, model: str, papers: Documents, notes: Documents) -> Path:
    """Fill both engines and write the page's files, with this model. Returns the federation file."""
    for name, code in documented_files().items():
        (folder / name).write_text(code.replace(_MODEL, model))
    with closing(sqlite3.connect(folder / "notes.db")) as database, database:
        database.execute("create virtual table notes using fts5(title, text, tokenize=porter)")
        database.executemany("insert into notes values (:title, :text)", notes)
    qdrant = importlib.import_module("qdrant_client")
    encoder = importlib.import_module("sentence_transformers").SentenceTransformer(model)
    vectors = encoder.encode([f"{paper['title']}\n{paper['text']}" for paper in papers])
    ids = [str(uuid.UUID(int=number)) if number % 2 else number for number in range(len(papers))]
    with closing(qdrant.QdrantClient(path=str(folder / "qdrant"))) as client:
        client.create_collection(
            "papers", qdrant.models.VectorParams(size=vectors.shape[1], distance="Cosine")
        )
        client.upload_collection("papers", vectors, payload=papers, ids=ids)
    return folder / "federation.toml"


def _time(broker: Broker, label: str, queries: Sequence[str]) -> None:
    rows = []
    for query in queries:
        cpu_start = time.process_time()
        wall_start = time.monotonic()
        reply = broker.search(query)
        rows.append((time.process_time() - cpu_start, time.monotonic() - wall_start, reply.encodings))
        for note in reply.notes:
            print(f"note: {note}")
    cpu, wall, encodings = map(median, zip(*rows, strict=True))
    print(f"{label}: medians of {cpu:.3f} s of CPU, {wall:.3f} s in all, {encodings} encodings", flush=True)


def main(dataset: str, model: str) -> None:
    """The queries are the titles of documents that neither engine holds."""
    batch = next(iter(Dataset(dataset).read_documents(print))).select(["title", "text"])
    documents = batch.slice(0, _DOCUMENTS).to_pylist()
    queries = batch.slice(_DOCUMENTS, _QUERIES)["title"].to_pylist()
    with tempfile.TemporaryDirectory() as folder:
        file = set_up(Path(folder), model, documents[::2], documents[1::2])
        file.write_text("deadline = 60\n" + file.read_text())  # So that no query is cut short.
        with Broker(file) as broker:
            broker.sample(sample_size=_SAMPLE_SIZE)
            _time(broker, "first query", queries[:1])
            _time(broker, "new queries", queries[1:])
            _time(broker, "repeated queries", queries[1:])
        sys.modules["store"].client.close()


if __name__ == "__main__":
    main(*sys.argv[1:])

"""A collection split by topic over PostgreSQL, Omega, Groonga, SQLite and tantivy, all on loopback."""

import json
import shutil
import sqlite3
import subprocess
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import httpx
import pyarrow as pa
import tantivy

from benchmarks.postgres import POSTGRES, free_port, run, start_postgres
from benchmarks.testbeds import ndcg
from fedmerge import Broker
from pipeline.evaluation.measures import evaluate
from pipeline.experiments.context import Context
from tasks.plan import plan
from tasks.stages.dataset import Corpus, Judgments, Queries
from tasks.stages.index import Partition

OMEGA = Path("/usr/lib/cgi-bin/omega/omega")
_DEADLINE = 60.0
"""On a busy machine no query should be cut short."""

Texts = Sequence[tuple[str, str]]
"""The id and the text of each document."""
Entry = dict[str, Any]
"""A source's entry in a federation file."""


def missing() -> list[str]:
    """List the engines and packages that this machine lacks."""
    found = {
        "the system package postgresql": POSTGRES,
        "the system package xapian-omega": OMEGA.exists(),
        "the system package groonga-bin": shutil.which("groonga"),
        "the Python package psycopg": find_spec("psycopg"),
    }
    return [name for name, present in found.items() if not present]


def _serve(answer: Callable[[str], bytes], stack: ExitStack) -> str:
    """Start a web server that answers each path with a function, and return its URL."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            body = answer(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_: Any) -> None:
            """Keep requests out of the benchmark's output."""

    server = stack.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), Handler))
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    stack.callback(server.shutdown)
    return f"http://127.0.0.1:{server.server_port}"


def postgres(rows: Texts, folder: Path, stack: ExitStack) -> Entry:
    import psycopg

    with psycopg.connect(dsn := start_postgres(stack)) as database:
        database.execute("CREATE TABLE docs (id text PRIMARY KEY, text text, v tsvector)")
        database.cursor().executemany("INSERT INTO docs VALUES (%s, %s)", rows)
        database.execute(
            "UPDATE docs SET v = to_tsvector('english', text); CREATE INDEX ON docs USING gin(v)"
        )
    return {"type": "postgres", "dsn": dsn, "table": "docs", "vector_field": "v"}


def omega(rows: Texts, folder: Path, stack: ExitStack) -> Entry:
    texts = dict(rows)

    def answer(target: str) -> bytes:
        path, _, query = target.partition("?")
        if path != "/omega":
            return texts[path[1:]].encode()
        variables = {
            "QUERY_STRING": query,
            "REQUEST_METHOD": "GET",
            "OMEGA_CONFIG_FILE": str(folder / "conf"),
        }
        return run(OMEGA, env=variables).split(b"\n\n", 1)[1].strip()

    url = _serve(answer, stack)
    (folder / "script").write_text("url : field\ntext : index field=sample\n")
    (folder / "rows").write_text("".join(f"url={url}/{id}\ntext={text}\n\n" for id, text in rows))
    (folder / "conf").write_text(f"database_dir {folder}\ntemplate_dir /usr/share/xapian-omega/templates\n")
    run("scriptindex", folder / "default", folder / "script", folder / "rows")
    search = url + "/omega?FMT=opensearch&P={query}&HITSPERPAGE={k}&MINHITS=100000"
    return {"type": "feed", "url": search, "id_pattern": r"/(\d+)$", "fetch_url": url + "/{id}"}


def groonga(rows: Texts, folder: Path, stack: ExitStack) -> Entry:
    script = f"""table_create Docs TABLE_HASH_KEY ShortText
column_create Docs text COLUMN_SCALAR Text
table_create Terms TABLE_PAT_KEY ShortText --default_tokenizer TokenBigram --normalizer NormalizerAuto
column_create Terms at COLUMN_INDEX|WITH_POSITION Docs text
load --table Docs
{json.dumps([{"_key": id, "text": text} for id, text in rows])}
"""
    base, port = ("groonga", "--log-path", folder / "log"), free_port()
    run(*base, "-n", folder / "db", input=script.encode())
    server = subprocess.Popen(
        [*base, "--protocol", "http", "--bind-address", "127.0.0.1", "-p", str(port), "-s", folder / "db"]
    )
    stack.callback(server.wait)
    stack.callback(server.kill)
    url = f"http://127.0.0.1:{port}/d/select?command_version=3&table=Docs&output_columns=_key,_score,text"
    for _ in range(100):
        with suppress(httpx.TransportError):
            httpx.get(url)
            break
        time.sleep(0.1)
    return {
        "type": "json",
        "url": url
        + "&match_columns=scorer_tf_idf(text)&sort_keys=-_score,_key&query={query}&limit={k}&offset={offset}",
        "results": "body.records",
        "total": "body.n_hits",
        "fields": {"id": "0", "score": "1", "text": "2"},
        "fetch_url": url + "&query=_key:{id}",
        "fetch_fields": {"text": "body.records.0.2"},
    }


def sqlite(rows: Texts, folder: Path, stack: ExitStack) -> Entry:
    with sqlite3.connect(folder / "db") as database:
        database.execute("CREATE VIRTUAL TABLE docs USING fts5(text, tokenize=porter)")
        database.executemany("INSERT INTO docs(rowid, text) VALUES (?, ?)", rows)
    return {"type": "sqlite", "path": str(folder / "db"), "table": "docs"}


def tantivy_index(rows: Texts, folder: Path, stack: ExitStack) -> Entry:
    schema = tantivy.SchemaBuilder().add_text_field("id", True, tokenizer_name="raw")
    with tantivy.Index(
        schema.add_text_field("text", True, tokenizer_name="en_stem").build(), str(folder)
    ).writer(num_threads=1) as writer:
        for id, text in rows:
            writer.add_document(tantivy.Document(id=id, text=text))
    return {"type": "tantivy", "path": str(folder)}


ENGINES = (postgres, omega, groonga, sqlite, tantivy_index)


class Testbed:
    """The five engines, each with one topical part of a dataset. They stop when the stack closes."""

    def __init__(self, stack: ExitStack, **settings: Any) -> None:
        context = plan(replace(Context.of(collections=len(ENGINES), **settings), quiet=True))
        for stage in (Partition, Judgments, Queries):
            stage.of(context).run_here()
        self._judgments = Judgments.of(context).artifact.read("judgments")
        self._queries = Queries.of(context).analysed()
        assignment = Partition.of(context).artifact.read("assignment").to_pylist()
        homes = {row["doc_id"]: row["collection"] for row in assignment}
        parts = defaultdict(list)
        for row in Corpus.of(context).artifact.read("documents").to_pylist():
            parts[homes[row["doc_id"]]].append((row["doc_id"], " ".join(row["text"].split())))
        self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self.sources: dict[str, Entry] = {}
        for start, name in zip(ENGINES, sorted(parts), strict=True):
            (self._folder / name).mkdir()
            entry = start(parts[name], self._folder / name, stack)
            self.sources[start.__name__] = entry | {"rate_limit": 10_000}

    def broker(self, merger: str, sources: Mapping[str, Entry] | None = None) -> Broker:
        """Open a broker over the engines. All brokers of a testbed share its samples."""
        return Broker(
            dict(sources or self.sources),
            merger=merger,
            shared_ids=True,
            sample_size=100,
            deadline=_DEADLINE,
            data_dir=self._folder / "data",
        )

    def sample(self) -> list[int]:
        """Sample every engine, and return the sizes of the samples."""
        with self.broker("adaptive") as broker:
            outcomes = broker.sample().values()
        if errors := [outcome["error"] for outcome in outcomes if outcome["error"]]:
            raise SystemExit(f"error: {errors[0]}")
        return [outcome["documents"] for outcome in outcomes]

    def ndcg(self, merger: str, sources: Mapping[str, Entry] | None = None) -> float:
        """Measure the mean nDCG@10 of a broker with this merger."""
        rows = []
        with self.broker(merger, sources) as broker:
            for query in self._queries:
                reply = broker.search(query.text)
                if reply.failures:
                    raise SystemExit(f"error: {merger}, query {query.id}: {reply.failures}")
                rows += [
                    {"query_id": query.id, "doc_id": hit.id, "rank": rank}
                    for rank, hit in enumerate(reply.hits, 1)
                ]
        return float(ndcg(evaluate(pa.Table.from_pylist(rows), self._judgments)).mean())


def measure(**settings: Any) -> dict[str, float]:
    """Measure rank fusion and the broker's defaults, before and after sampling."""
    with ExitStack() as stack:
        testbed = Testbed(stack, **settings)
        figures = {
            "Rank fusion (`rrf`), before sampling": testbed.ndcg("rrf"),
            "`snippet-rrf`, the default before sampling": testbed.ndcg("snippet-rrf"),
        }
        testbed.sample()
        figures["Rank fusion (`rrf`), after sampling"] = testbed.ndcg("rrf")
        figures["**`adaptive`, the default after sampling**"] = testbed.ndcg("adaptive")
    return figures

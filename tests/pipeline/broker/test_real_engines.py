"""Vaswani, split by topic over PostgreSQL, Omega, Groonga, SQLite and tantivy."""

import json
import os
import shutil
import socket
import sqlite3
import subprocess
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import luigi
import numpy as np
import pandas
import psycopg
import pytest
import tantivy

import tasks
from fedmerge import Broker
from pipeline.broker.federation import load_federation
from pipeline.experiments.context import Context
from tasks.plan import plan
from tasks.stages.dataset import Judgments, Queries
from tasks.stages.index import Partition

OMEGA = Path("/usr/lib/cgi-bin/omega/omega")
POSTGRES = next(Path("/usr/lib/postgresql").glob("*/bin/initdb"), None)
WITHOUT_SAMPLES = ["rrf", "snippet-rrf", "rasolofo", "similarity", "cvv", "condorcet", "score-distributions"]


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, **options).stdout


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def postgres(rows, folder, stack, serve):
    home, port = stack.enter_context(tempfile.TemporaryDirectory()), free_port()
    user = {"user": "postgres", "cwd": home} if os.geteuid() == 0 else {}
    if user:
        shutil.chown(home, "postgres")
    run(POSTGRES, "-D", f"{home}/db", "-U", "test", "-A", "trust", "--no-sync", **user)
    control = (POSTGRES.with_name("pg_ctl"), "-D", f"{home}/db", "-l", f"{home}/log")
    run(*control, "-o", f"-h 127.0.0.1 -p {port} -k {home} -F", "start", **user)
    stack.callback(run, *control, "-m", "immediate", "stop", **user)
    with psycopg.connect(dsn := f"host=127.0.0.1 port={port} user=test dbname=postgres") as database:
        database.execute("CREATE TABLE docs (id text PRIMARY KEY, text text, v tsvector)")
        database.cursor().executemany("INSERT INTO docs VALUES (%s, %s)", rows)
        database.execute(
            "UPDATE docs SET v = to_tsvector('english', text); CREATE INDEX ON docs USING gin(v)"
        )
    return {"type": "postgres", "dsn": dsn, "table": "docs", "vector_field": "v"}


def omega(rows, folder, stack, serve):
    texts = dict(rows)

    def answer(request):
        path, _, query = request.path.partition("?")
        if path != "/omega":
            return 200, {}, [texts[path[1:]].encode()]
        variables = {
            "QUERY_STRING": query,
            "REQUEST_METHOD": "GET",
            "OMEGA_CONFIG_FILE": str(folder / "conf"),
        }
        return 200, {}, [run(OMEGA, env=variables).split(b"\n\n", 1)[1].strip()]

    url = serve(answer)
    (folder / "script").write_text("url : field\ntext : index field=sample\n")
    (folder / "rows").write_text("".join(f"url={url}/{id}\ntext={text}\n\n" for id, text in rows))
    (folder / "conf").write_text(f"database_dir {folder}\ntemplate_dir /usr/share/xapian-omega/templates\n")
    run("scriptindex", folder / "default", folder / "script", folder / "rows")
    search = url + "/omega?FMT=opensearch&P={query}&HITSPERPAGE={k}&MINHITS=100000"
    return {"type": "feed", "url": search, "id_pattern": r"/(\d+)$", "fetch_url": url + "/{id}"}


def groonga(rows, folder, stack, serve):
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
    stack.callback(lambda: (server.kill(), server.wait()))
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


def sqlite(rows, folder, stack, serve):
    with sqlite3.connect(folder / "db") as database:
        database.execute("CREATE VIRTUAL TABLE docs USING fts5(text, tokenize=porter)")
        database.executemany("INSERT INTO docs(rowid, text) VALUES (?, ?)", rows)
    return {"type": "sqlite", "path": str(folder / "db"), "table": "docs"}


def tantivy_index(rows, folder, stack, serve):
    schema = tantivy.SchemaBuilder().add_text_field("id", True, tokenizer_name="raw")
    with tantivy.Index(
        schema.add_text_field("text", True, tokenizer_name="en_stem").build(), str(folder)
    ).writer(num_threads=1) as writer:
        for id, text in rows:
            writer.add_document(tantivy.Document(id=id, text=text))
    return {"type": "tantivy", "path": str(folder)}


def unsampled_ndcg(file, common, mergers):
    """The mean nDCG@10 of a broker that has no samples yet, by merger."""
    context = plan(Context.of(**common))
    Judgments(context=context).run_here()
    judged = Judgments(context=context).artifact.read("judgments").to_pandas()
    relevant = judged[judged["relevance"] > 0].groupby("query_id")["doc_id"].agg(set)
    queries = {query.id: query.text for query in Queries(context=context).analysed()}
    discounts = 1 / np.log2(np.arange(2, 12))

    def ndcg(broker, id):
        reply = broker.search(queries[id])
        assert not reply.failures
        assert any("not sampled yet" in note for note in reply.notes)
        gains = [hit.id in relevant[id] for hit in reply.hits]
        return discounts[: len(gains)] @ gains / discounts[: len(relevant[id])].sum()

    means = {}
    for merger in mergers:
        with Broker(file, merger=merger, deadline=30.0) as broker:
            means[merger] = np.mean([ndcg(broker, id) for id in queries])
    return means


@pytest.mark.slow
@pytest.mark.skipif(
    not (POSTGRES and OMEGA.exists() and shutil.which("groonga")),
    reason="needs postgresql, xapian-omega and groonga-bin",
)
def test_adaptive_and_snippet_rrf_beat_rrf(shared_data, tmp_path, serve, federation):
    common = {"dataset": str(shared_data / "vaswani"), "data_dir": str(tmp_path / "data")}
    partition = Partition(context=plan(Context.of(collections=5, **common)))
    partition.run_here()
    documents = pandas.read_parquet(next(tmp_path.glob("data/artifacts/corpus/*/documents.parquet")))
    documents = documents.merge(partition.artifact.read("assignment").to_pandas())
    with ExitStack() as stack:
        sources = {}
        for start, (name, own) in zip(
            (postgres, omega, groonga, sqlite, tantivy_index), documents.groupby("collection"), strict=True
        ):
            (tmp_path / name).mkdir()
            rows = [(id, " ".join(text.split())) for id, text in zip(own["doc_id"], own["text"], strict=True)]
            sources[start.__name__] = start(rows, tmp_path / name, stack, serve) | {"rate_limit": 10_000}
        no_text = {"groonga": sources["groonga"] | {"fields": {"id": "0", "score": "1"}}}
        file = federation(sources | no_text, shared_ids=True)
        one_bare = unsampled_ndcg(file, common, ["snippet-rrf", "rasolofo"])
        file = federation(sources, shared_ids=True, sample_size=100)
        unsampled = unsampled_ndcg(file, common, WITHOUT_SAMPLES)
        print(pandas.DataFrame({"unsampled": unsampled, "no text from Groonga": one_bare}).round(3))
        assert luigi.build(
            [
                tasks.Compare(
                    federation=str(file), merger="rrf adaptive", selector="adaptive", depth="10", **common
                )
            ]
        )
    table = pandas.read_csv(tmp_path / "data/compare/table.csv", index_col="system")
    assert table["nDCG@10"]["adaptive"] > table["nDCG@10"]["rrf"]
    assert unsampled["snippet-rrf"] > 1.5 * unsampled["rrf"]
    assert max(unsampled, key=unsampled.get) == "snippet-rrf"
    assert one_bare["snippet-rrf"] > one_bare["rasolofo"]
    for sample in tmp_path.glob("data/artifacts/sample/*/documents.parquet"):
        assert len(pandas.read_parquet(sample)) == 100


@pytest.mark.slow
@pytest.mark.skipif(
    not (OMEGA.exists() and shutil.which("groonga")), reason="needs xapian-omega and groonga-bin"
)
@pytest.mark.parametrize("start", [omega, groonga])
def test_the_default_syntax_carries_what_is_typed(start, tmp_path, serve, federation):
    texts = [
        "mail from mx02.corp.test",
        "edit /etc/postfix in C++",
        "the red fox",
        "fox red",
        "key:value pair",
    ]
    rows = [(str(number), text) for number, text in enumerate(texts)]
    expected = {
        "mx02.corp.test": {"0"},
        "/etc/postfix": {"1"},
        "C++ mail": {"0", "1"},
        '"red fox"': {"2"},
        "key:value": {"4"},
        "mail NOT edit a(b x\\": {"0", "1"},
    }
    with ExitStack() as stack:
        source = load_federation(federation({"s": start(rows, tmp_path, stack, serve)})).open("s")
        answers = {query: source.search(query, 5) for query in expected}
    assert {query: set(results.ids) for query, results in answers.items()} == expected
    assert not any("each_word" in note for results in answers.values() for note in results.notes)

"""A program written against release 0.1.0. Run it in a copy of `project/`, with SEA_DOCS=sea.

It passes with that release, so it is never changed to suit later code.
"""

import asyncio
import io
import json
import subprocess
import sys
from contextlib import redirect_stdout
from pathlib import Path

import httpx
import luigi
import numpy as np
import pyarrow.parquet as pq
from pipeline.errors import InputError as PipelineError
from pipeline.merging.rrf import Rrf

import fedmerge
import fedmerge.artifacts
import fedmerge.broker
import tasks
from fedmerge import (
    Broker,
    Hit,
    InputError,
    Merger,
    MergeRequest,
    Need,
    Reply,
    ResultList,
    SearchFailed,
    SelectionRequest,
    Selector,
    load,
)
from fedmerge.cli import main
from pipeline.merging.base import MERGERS

INPUTS = {"corpus": "corpus.jsonl", "topics": "topics.tsv", "qrels": "qrels.txt", "data_dir": "own"}
TESTBED = INPUTS | {"partition": "source", "source_field": "source", "engines": "bm25 lm vsm"}


class Doubled(Rrf):
    """Twice the points of reciprocal rank fusion."""

    def points(self, lists, documents):
        return [2 * points for points in super().points(lists, documents)]


class Reread(Merger):
    """The sample index's score of each downloaded result."""

    needs = Need.DOWNLOADS

    def score(self, request):
        assert isinstance(request, MergeRequest)
        assert all(isinstance(results, ResultList) for results in request.lists)
        return [
            request.download([(number, at) for at in range(len(results))])
            for number, results in enumerate(request.lists)
        ]


class Only(Selector):
    """One collection, whatever the query."""

    collection: str = "sky"

    def score(self, request):
        assert isinstance(request, SelectionRequest)
        return np.array([float(name == self.collection) for name in request.summary.collections])


def raised(kind, function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except kind as error:
        return error
    raise AssertionError(f"{function} raised no {kind}")


def command(line, status=0):
    with redirect_stdout(io.StringIO()) as shown:
        assert main(line.split()) == status, line
    return shown.getvalue()


def use_names():
    assert fedmerge.broker.Broker is Broker
    assert fedmerge.artifacts.load is load
    assert PipelineError is InputError
    assert all(getattr(fedmerge, name) for name in fedmerge.__all__)
    assert MERGERS.parse("rrf:k=20") == Rrf(k=20)
    assert load("corpus", data_dir="experiment").num_rows == 24
    raised(InputError, load, "corpus", data_dir="experiment", sampel_size=1)


def use_broker():
    with Broker("federation.toml") as broker:
        reply = broker.search("barley", k=3)
        assert asyncio.run(broker.asearch("barley", 3)) == reply
        raised(InputError, broker.search, "barley", k=0)
    assert isinstance(reply, Reply)
    assert (reply.query, reply.partial, reply.failures, reply.notes) == ("barley", False, {}, [])
    assert list(reply.asked) == ["farm"]
    assert [(type(hit), hit.source) for hit in reply.hits] == [(Hit, "farm")] * 3
    assert all("barley" in hit.snippet for hit in reply.hits)

    broker = Broker(
        Path("federation.toml"), selector="program:Only:collection=sea", merger="program:Doubled:k=1"
    )
    assert [(hit.source, hit.score) for hit in broker.search("water tide", 2).hits] == [
        ("sea", 2 / 2),
        ("sea", 2 / 3),
    ]
    broker.close()

    Path("gone.toml").write_text('[[source]]\nname = "gone"\ntype = "folder"\npath = "gone"\n')
    with Broker("gone.toml") as broker:
        assert list(raised(SearchFailed, broker.search, "barley").failures) == ["gone"]


def use_jobs():
    jobs = [
        tasks.EvaluateMerger(**TESTBED, merger="program:Reread", top_collections=2, out="merger"),
        tasks.EvaluateSelector(**TESTBED, selector="program:Only", out="selector"),
        tasks.EvaluateSampler(**TESTBED, sample_size=4, out="sampler"),
        tasks.Compare(**TESTBED, merger="rrf program:Doubled", top_collections="2", out="compare"),
        tasks.Reproduce(**TESTBED, papers="lm", out="reproduce"),
    ]
    for job in jobs:
        assert luigi.build([job], local_scheduler=True) is True, job
    for table in (
        "merger/metrics",
        "merger/cost",
        "selector/metrics",
        "sampler/metrics",
        "reproduce/findings",
    ):
        assert pq.read_table(f"{table}.parquet").num_rows, table
    assert "program:Doubled" in Path("compare/report.html").read_text()
    plain = load("merge", data_dir="own", merger="rrf").to_pydict()
    doubled = load("merge", "run", data_dir="own", merger="program:Doubled").to_pydict()
    assert plain["doc_id"] and doubled["doc_id"] == plain["doc_id"]
    assert np.allclose(doubled["score"], 2 * np.array(plain["score"]))


def use_commands():
    assert "rrf" in command("methods --markdown")
    runs = "merger/run.trec merger/central.trec"
    command(f"fuse {runs} --method combsum --norm minmax --depth 2 --encoding utf-8 -o fused.trec")
    assert len(Path("fused.trec").read_text().splitlines()) == 3 * 2
    Path("one.trec").write_text("sky Q0 unjudged 1 1.0 x\nsky Q0 b 2 0.5 x\n")
    Path("one.qrels").write_text("sky 0 b 1\n")
    measured = command("eval one.qrels one.trec --measures RR --grades as-is --json")
    assert json.loads(measured) == {"one.trec": {"RR": 0.5}}
    removal = command("artifacts remove --data-dir experiment --stage csi --older-than 0 --dry-run")
    assert "would remove 1" in removal
    command("sample federation.toml --refresh sky --workers 1")
    found = json.loads(command("search federation.toml comet -k 2 --json --selector cori --merger rrf"))
    assert [hit["source"] for hit in found["hits"]] == ["sky", "sky"]
    assert "sky" in command("search federation.toml comet --explain")
    command("search missing.toml comet", status=2)


def use_server():
    start = "import sys; from fedmerge.cli import main; sys.exit(main())"
    line = [sys.executable, "-c", start, "serve", "federation.toml", "--host", "127.0.0.1", "--port", "0"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().split()[-1]
            with httpx.Client(base_url=address, trust_env=False, timeout=60) as client:
                reply = client.get("/api/search", params={"q": "barley", "k": 2}).json()
                assert set(reply) >= {"query", "hits", "partial", "failures", "asked", "notes", "downloads"}
                assert set(reply["hits"][1]) >= {"id", "source", "title", "snippet", "url", "score"}
                refusal = client.get("/api/search")
                assert refusal.status_code == 400 and refusal.json()["error"]
                assert "<form" in client.get("/").text
                assert "farm" in client.get("/", params={"q": "barley"}).text
        finally:
            server.terminate()


if __name__ == "__main__":
    use_names()
    use_broker()
    use_jobs()
    use_commands()
    use_server()
    print("the program passed")

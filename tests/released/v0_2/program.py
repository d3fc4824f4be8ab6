"""A program written against release 0.2.0. Run it in a copy of `project/`.

It passes with that release, so it is never changed to suit later code.
"""

import asyncio
import importlib.util
import io
import json
import os
import subprocess
import sys
from contextlib import redirect_stdout
from pathlib import Path

import httpx
import luigi
import numpy as np

import fedmerge
import fedmerge.tasks
from fedmerge import (
    Analyzer,
    Broker,
    Document,
    Example,
    Hit,
    InputError,
    Merger,
    Need,
    Partitioner,
    ProbeStrategy,
    Result,
    Results,
    SearchFailed,
    Selection,
    Selector,
    SizeEstimator,
    Source,
    StoppingRule,
    Summary,
)
from fedmerge.cli import main

INPUTS = {"corpus": "corpus.jsonl", "topics": "topics.tsv", "qrels": "qrels.txt", "data_dir": "own"}
TESTBED = INPUTS | {"partition": "source", "source_field": "source", "sample_size": 5}
TEXTS = {"a": "The disk is full of water.", "b": "People need time to clean a disk.", "c": "A world of work."}


class Shelf(Source):
    """An engine that counts its hits."""

    def _search(self, query, k):
        ids = [id for id, text in TEXTS.items() if any(word in text.lower() for word in query.split())]
        return Results(ids=ids[:k], total=len(ids))

    def _fetch(self, id):
        return Document(id=id, title="", text=TEXTS[id])


class Dealt(Partitioner):
    ignores = ("seed",)

    def assign(self, request):
        return np.arange(len(request.documents)) % request.collections


class Newest(ProbeStrategy):
    def probes(self, sample, random):
        yield "water"
        yield from list(sample.words)


class Enough(StoppingRule):
    documents: int = 3

    def is_met(self, sample):
        return len(sample.documents) >= self.documents


class Commonest(SizeEstimator):
    def estimate(self, source, sample, random):
        word, _ = sample.df.most_common(1)[0]
        assert word in source.fetch(source.search(word, 1).ids[0]).text
        return 100.0


class Popular(Selector):
    """Asks the one collection that supplied the most top results of past queries."""

    learns_from = "log"

    def learn(self, training):
        wins = np.zeros(len(training.collections))
        for example in training.examples:
            assert isinstance(example, Example) and len(example.lists) == len(wins) and example.grades is None
            for number, _ in example.merged_top(3):
                wins[number] += 1
        return {"wins": wins}

    def select(self, request):
        summary, wins = request.summary, request.model["wins"]
        assert isinstance(summary, Summary) and list(summary.sizes) == [100, 100]
        assert summary.lexicon.df(request.query.terms).shape == (len(request.query.terms), 2)
        assert summary.lexicon.ctf(request.query.terms).sum() and len(summary.lexicon.documents) == 2
        rows, scores = summary.csi.ranking(request.query, 3)
        assert len(summary.csi.owners[rows]) == len(scores) and len(summary.scale) == 2
        return Selection(np.argsort(-wins, kind="stable"), wins, 1)


class TopHit(Merger):
    needs = Need.DOWNLOADS | Need.SCORES
    decay: float = 0.05

    def check(self):
        self.require(self.decay >= 0, "decay must not be negative")

    def score(self, request):
        firsts = request.download([(number, 0) for number in range(len(request.lists))])
        for results in request.lists:
            assert len(request.sample_scores(results)) == len(results.ids) == len(results.scores)
            assert request.summary.collections[request.position(results)] == results.collection
        pairs = zip(np.nan_to_num(firsts), request.lists, strict=True)
        return [first - self.decay * np.log(results.ranks) for first, results in pairs]


def notes(query, k):
    return [{"id": 7, "title": "Disks", "text": "What to do when the disk is full", "original": TEXTS}]


async def tickets(query, k):
    return [{"id": "t1", "text": "The printer has no disk", "url": "https://tickets.invalid/t1", "score": 2}]


def broken(query, k):
    raise ConnectionError("down")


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


def use_objects():
    assert list(Analyzer("english").query("The running disks").terms) == ["run", "disk"]
    sources = {"notes": notes, "tickets": {"search": tickets, "timeout": 20}, "shelf": Shelf("shelf")}
    with Broker(sources, deadline=60, selector="all") as broker:
        assert broker.sources == ["notes", "tickets", "shelf"]
        done = broker.sample(sample_size=3)["shelf"]
        assert done["taken"] and done["documents"] and not (done["error"] or done["dropped"])
        assert not broker.sample(sample_size=3, max_age="7d")["shelf"]["taken"]
        hits = {hit.id: hit for hit in broker.search("disk").hits}
        assert hits.keys() == {"7", "t1", "a", "b"}
        assert hits["7"].original is TEXTS and hits["7"].title_matches == ((0, 5),)
        assert hits["t1"].url == "https://tickets.invalid/t1"
        assert broker.fetch("shelf", "a").text == TEXTS["a"]
        assert broker.matches("disk", "two disks") == [(4, 9)]
    assert Hit("7", "notes", "Disks", "", "", 1.0).snippet_matches == ()

    with Broker({"notes": notes, "broken": broken}, deadline=60) as broker:
        reply = broker.search("disk")
        assert reply.partial and list(reply.failures) == ["broken"]
        assert "down" in broker.health()["broken"]["cause"] and not broker.health()["notes"]["resting"]
        assert list(raised(SearchFailed, broker.search, "disk", sources=["broken"]).failures) == ["broken"]
        assert isinstance(raised(InputError, broker.search, "disk", sources=["missing"]), ValueError)


def use_federation():
    with Broker("federation.toml", selector="all", merger="rrf", embedder=False) as broker:
        first = broker.search("comet barley", 3)
        second = asyncio.run(broker.asearch("comet barley", 3, None, first.next_offset))
        assert (first.offset, second.offset) == (0, 3)
        assert first.hits + second.hits == broker.search("comet barley", k=6).hits
        assert {hit.source for hit in broker.search("water", sources=["sea"]).hits} == {"sea"}
        steps = []
        result = broker.calibrate(["comet", "barley"], progress=lambda *step: steps.append(step))
        assert (result["trained"], result["queries"], steps[-1]) == ({"selector": "calibrated"}, 2, (2, 2))
        assert result["expected"][0].keys() >= {"promise", "recall", "asked"}
    with Broker("federation.toml", reranker="word_vectors:rerank", rerank_depth=4) as broker:
        reply = broker.search("barley", k=4, sources=["farm"])
        lengths = [len(broker.fetch(hit.source, hit.id).text) for hit in reply.hits]
        assert reply.reranked == 4 and lengths == sorted(lengths, reverse=True)


def use_adapters():
    sources = {"notes": notes}
    if importlib.util.find_spec("langchain_core"):
        from fedmerge.langchain import FederatedRetriever

        retriever = FederatedRetriever(sources, k=1, whole_text=True, deadline=60)
        [document] = retriever.invoke("disk")
        assert document.metadata["fedmerge_source"] == "notes" and "disk is full" in document.page_content
        retriever.close()
    if importlib.util.find_spec("llama_index"):
        from fedmerge.llama_index import FederatedRetriever

        retriever = FederatedRetriever(sources, similarity_top_k=1, deadline=60)
        [node] = retriever.retrieve("disk")
        assert node.metadata["fedmerge_source"] == "notes" and retriever.broker.sources == ["notes"]
        retriever.close()
    if importlib.util.find_spec("pyterrier"):
        from fedmerge.pyterrier import FederatedRetriever

        with Broker(sources, deadline=60) as broker:
            assert len(FederatedRetriever(broker, num_results=5).search("disk")) == 1


def use_experiments():
    raised(InputError, TopHit, decay=-1)
    methods = {"probes": "program:Newest", "stopping": Enough(), "size_estimator": Commonest}
    methods |= {"partition": Dealt, "selector": Popular, "merger": "program:TopHit:decay=0.1"}
    result = fedmerge.run(**INPUTS, **methods, collections=2, train_topics="log.tsv", out="out")
    assert isinstance(result, Result) and "train" in result.ran and "merge" in result.artifacts()
    assert result.settings()["collections"] == 2 and result.per_query().num_rows
    assert result.load("sample", "collections")["size"].to_pylist() == [100, 100]
    assert max(result.load("sample", "collections")["documents"].to_pylist()) <= 3
    assert isinstance(result.notes, list) and "central" in result.systems
    assert set(result.load("merge", "cost")["collections"].to_pylist()) == {1}
    assert result.run().num_rows == len(Path("out/run.trec").read_text().splitlines())

    grid = fedmerge.compare(**TESTBED, merger=["cori", "rrf"], seed=range(2), baseline="cori")
    assert {"cori", "rrf"} <= set(grid.systems) and grid.table.num_rows == len(grid.systems)
    assert grid.run("rrf", seed=1) == fedmerge.load("merge", data_dir="own", merger="rrf", seed=1)
    grid.save("report")
    assert "rrf" in Path("report/report.html").read_text()
    for name in ("Compare", "EvaluateMerger", "EvaluateSampler", "EvaluateSelector", "Rank", "Reproduce"):
        assert issubclass(getattr(fedmerge.tasks, name), luigi.Task)
    job = fedmerge.tasks.EvaluateSelector(**TESTBED, selector="redde", out="selector")
    assert luigi.build([job], local_scheduler=True) is True


def use_commands():
    assert "farm" in json.dumps(json.loads(command("check federation.toml water --json")))
    command("sample federation.toml --refresh sky --max-age 7d --drop-old --workers 1")
    result = json.loads(
        command("calibrate federation.toml log.tsv --merger probfuse --qrels log-qrels.txt --json")
    )
    assert result["trained"] == {"merger": "probfuse"}
    found = json.loads(command("search federation.toml comet -k 2 --offset 1 --source sky --json"))
    assert [hit["source"] for hit in found["hits"]] == ["sky", "sky"] and found["offset"] == 1
    command("fuse out/run.trec out/central.trec --method rrf --depth 2 -o fused.trec")
    assert "RR" in json.loads(command("eval qrels.txt fused.trec --measures RR --json"))["fused.trec"]
    assert "would remove" in command("artifacts remove --data-dir experiment --stage train --dry-run")
    command("search federation.toml water --source missing", status=2)


def use_server():
    line = [sys.executable, "-m", "fedmerge", "serve", "federation.toml", "--port", "0", "--merger", "rrf"]
    variables = os.environ | {"FEDMERGE_TOKEN": "made-up-token"}
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True, env=variables) as server:
        try:
            address = server.stdout.readline().split()[-1]
            with httpx.Client(base_url=address, trust_env=False, timeout=60) as client:
                assert client.get("/api/sources").status_code == 401
                assert client.get("/health").json() == {"status": "ok"}
                assert client.get("/", auth=("anyone", "made-up-token")).status_code == 200
                client.headers["Authorization"] = "Bearer made-up-token"
                use_routes(client)
        finally:
            server.terminate()


def use_routes(client):
    assert client.get("/api/sources").json()["sources"] == ["sea", "farm", "sky"]
    bookmark = {"source": "sky", "id": "sky5"}  # A Python source gives only the documents of recent hits.
    assert client.get("/api/document", params=bookmark).status_code == 404
    assert client.get("/api/document", params=bookmark | {"q": "comet", "k": 5, "offset": 5}).json()["text"]
    search = {"q": "comet barley", "source": ["farm", "sky"]}
    hits = client.get("/api/search", params=search | {"k": 4}).json()["hits"]
    reply = client.get("/api/search", params=search | {"k": 2, "offset": 2}).json()
    assert reply["hits"] and [hit["id"] for hit in reply["hits"]] == [hit["id"] for hit in hits[2:]]
    assert reply["asked"].keys() == {"farm", "sky"} and reply["next_offset"] == 4
    hit = next(hit for hit in hits if hit["source"] == "farm")
    document = client.get("/api/document", params={"source": "farm", "id": hit["id"]}).json()
    assert "barley" in document["text"] and "barley" in client.get(hit["link"]).text
    assert "barley" in client.get("/", params=search | {"k": 2, "offset": 0}).text
    assert client.get("/api/document", params={"source": "farm", "id": "99"}).status_code == 404
    refusal = client.get("/api/search", params={"q": "barley", "k": "many"})
    assert refusal.status_code == 400 and refusal.json()["error"]


if __name__ == "__main__":
    use_objects()
    use_federation()
    use_adapters()
    use_experiments()
    use_commands()
    use_server()
    print("the program passed")

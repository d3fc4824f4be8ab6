import asyncio
import gzip
import json
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import repeat
from pathlib import Path

import httpx
import pytest

import fedmerge
from fedmerge.cli import main
from pipeline.broker.federation import load_federation
from pipeline.core.errors import DocumentUnavailable

MARKUP = "<img src=x onerror=alert(1)>"


def api(url, **more):
    fields = {name: name for name in ("id", "text", "url")}
    return {
        "type": "json",
        "url": url + "/?q={query}",
        "results": "",
        "fields": fields,
        "rate_limit": 1000,
        **more,
    }


@pytest.fixture
def notes(tmp_path):
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes/a.md").write_text(f"# `{MARKUP}`\nThe Queen's time")
    (tmp_path / "notes/b.html").write_text("<title>Days</title><script>queen</script><p>time of days</p>")
    return {"type": "folder", "path": "notes"}


def drip():
    for _ in range(100):
        time.sleep(0.05)
        yield b" "


@pytest.mark.parametrize(
    ("answer", "why"),
    [
        (lambda _: time.sleep(3) or (200, {}, []), "time"),
        (lambda _: (200, {}, drip()), "time"),
        (lambda _: (200, {}, repeat(b" " * 10_000)), "larger than"),
        (lambda _: (200, {"content-encoding": "gzip"}, [gzip.compress(b" " * 10**7)]), "larger than"),
        (lambda _: (200, {}, [{"error": "no list"}]), "no list"),
        (lambda _: (200, {}, [[{"text": "nameless"}]]), "no id"),
        (lambda _: (200, {}, [b"<html>"]), "JSON"),
        (lambda _: (500, {}, []), "500"),
        (lambda _: 1 / 0, "disconnected"),
        (lambda _: (302, {"location": "/"}, []), "redirects"),
    ],
)
def test_a_faulty_source_is_named_in_a_partial_reply(serve, federation, notes, answer, why):
    broker = fedmerge.Broker(
        federation({"notes": notes, "bad": api(serve(answer), max_bytes=50_000)}, deadline=1)
    )
    started, reply = time.monotonic(), broker.search("-Queen's days:")
    assert time.monotonic() - started < 2.5
    assert (reply.partial, {hit.id for hit in reply.hits}) == (True, {"a.md", "b.html"})
    assert why in reply.failures["bad"]
    assert "not sampled" in reply.notes[0]


@pytest.mark.parametrize(("status", "headers", "tries"), [(500, {}, 3), (429, {"retry-after": "60"}, 1)])
def test_a_source_is_rested_and_then_tried_again(serve, federation, status, headers, tries):
    asked = []
    url = serve(
        lambda _: asked.append(1) or ((status, headers, []) if len(asked) <= tries else (200, {}, [[]]))
    )
    broker = fedmerge.Broker(federation({"bad": api(url)}))
    for _ in range(5):
        with pytest.raises(fedmerge.SearchFailed):
            broker.search("time")
    assert len(asked) == tries
    broker._sources.health["bad"].resting_until -= 61
    assert not asyncio.run(broker.asearch("time")).partial


def test_a_source_that_is_down_is_named(federation, notes):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        down = api(f"http://127.0.0.1:{unheard.getsockname()[1]}")
        reply = fedmerge.Broker(federation({"notes": notes, "down": down})).search("time")
    assert (reply.partial, len(reply.hits)) == (True, 2)
    assert "ConnectError" in reply.failures["down"]


def test_threads_get_their_own_answers(federation, notes):
    assert main(["sample", str(path := federation({"notes": notes}))]) == 0
    broker, queries = fedmerge.Broker(path), ["queen", "days", "time"] * 30
    with ThreadPoolExecutor(16) as pool:
        together = list(pool.map(broker.search, queries))
    assert together == [broker.search(query) for query in queries]
    assert [len(reply.hits) for reply in together[:3]] == [1, 1, 2]


@pytest.mark.slow
def test_an_experiment_downloads_from_a_source_that_cannot_fetch(serve, federation, tmp_path):
    hits = {"time": [{"id": "s", "text": "time"}]}
    hits["cat"] = [{"id": "a", "text": "dog"}, {"id": "b", "text": "cat"}]
    path = federation({"s": api(serve(lambda request: (200, {}, [hits.get(request.path[4:], [])])))})
    (tmp_path / "topics").write_text("1\tcat\n")
    (tmp_path / "qrels").write_text("1 0 b 1\n")
    flags = f"--federation {path.name} --topics topics --qrels qrels --merger download --depth 10 --out out"
    luigi = Path(sys.executable).with_name("luigi")
    subprocess.run([luigi, "--module", "tasks", "EvaluateMerger", *flags.split()], cwd=tmp_path, check=True)
    assert (tmp_path / "out/run.trec").read_text().split()[2::6] == ["b", "a"]


def test_one_page_under_two_urls_appears_once(serve, federation):
    home = serve(lambda _: (404, {}, []))
    urls = (f"{home}/a/index.html?utm_source=x#top", f"{home}/a")
    sources = {
        f"s{n}": api(serve(lambda _, url=url: (200, {}, [[{"url": url}]]))) for n, url in enumerate(urls)
    }
    assert len(fedmerge.Broker(federation(sources)).search("time").hits) == 1


def test_downloads_keep_to_allowed_origins_and_secrets_at_home(serve, federation, monkeypatch):
    monkeypatch.setenv("TOKEN", "hunter2")
    seen = []
    other = serve(lambda request: seen.append(request.headers.get("key")) or (200, {}, [b"far text"]))
    entry = api(
        home := serve(lambda _: (302, {"location": other}, [])),
        fetch_url=home + "/{id}",
        headers={"key": "${TOKEN}"},
    )
    with pytest.raises(DocumentUnavailable, match="allow"):
        load_federation(federation({"s": entry})).open("s").fetch("1")
    assert (
        load_federation(federation({"s": entry | {"allow": [other]}})).open("s").fetch("1").text == "far text"
    )
    assert seen == [None]
    with pytest.raises(fedmerge.SearchFailed, match=r"\*\*\*"):
        fedmerge.Broker(federation({"s": {"type": "folder", "path": "${TOKEN}"}})).search("time")


def test_sampling_resumes_and_touches_only_what_is_new(serve, federation, notes, tmp_path):
    asked, broken = [], [True]

    def answer(request):
        asked.append(request.path)
        if broken and len(asked) > 6:
            return 500, {}, []
        return 200, {}, [[{"id": len(set(asked)), "text": f"w{len(set(asked))} x{len(asked)}"}]]

    sources = {"api": api(serve(answer))}
    command = ["sample", str(federation(sources, sample_size=10))]
    assert main(command) == 1
    broken.clear()
    assert main(command) == 0
    assert asked.count(asked[0]) == 1
    spent = len(asked)
    federation(sources | {"notes": notes}, sample_size=10)
    assert main(command) == main([*command, "--refresh", "notes"]) == 0
    assert len(asked) == spent
    assert len(list((tmp_path / "data/artifacts/sample").iterdir())) == 3
    assert fedmerge.Broker(command[1]).search("queen").notes == []


def test_a_callable(federation, tmp_path, capsys):
    (tmp_path / "vectors.py").write_text("def find(query, k):\n    return [{'id': 1, 'text': query}]\n")
    assert (
        main(
            ["search", str(federation({"v": {"type": "python", "search": "vectors:find"}})), "a b?", "--json"]
        )
        == 0
    )
    assert json.loads(capsys.readouterr().out)["hits"][0]["snippet"] == "a b?"


@pytest.mark.slow
def test_the_page_shows_markup_as_text(federation, notes, page):
    command = [
        Path(sys.executable).with_name("fedmerge"),
        "serve",
        federation({"notes": notes}),
        "--port",
        "0",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            page.goto(url := server.stdout.readline().split()[-1])
            page.fill("input", "queen")
            page.click("button")
            assert (page.locator("h2").inner_text(), page.locator("img").count()) == (MARKUP, 0)
            assert httpx.get(f"{url}api/search?q=days").json()["hits"][0]["title"] == "Days"
            assert httpx.get(f"{url}api/search?q=a&k=x").status_code == 400
        finally:
            server.terminate()

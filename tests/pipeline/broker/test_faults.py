"""One source's faults, duplicates, pages and weights, through the broker."""

import sys
import threading
import time
from itertools import count
from types import ModuleType

import pytest

import fedmerge
from fedmerge.cli import main
from pipeline.broker.federation import load_federation
from pipeline.connectors.urls import canonical
from pipeline.core.errors import DocumentUnavailable, InputError, QueryRefused, SourceError
from pipeline.core.notes import mark_partial, note

NUMBERS = count()


@pytest.fixture
def python(monkeypatch):
    """The entry of a source that calls these functions, or returns this list."""

    def entry(search, fetch=None, **options):
        module = ModuleType(f"faulty_{next(NUMBERS)}")
        module.search = search if callable(search) else lambda query, k: search[:k]
        module.fetch = fetch
        monkeypatch.setitem(sys.modules, module.__name__, module)
        fetching = {"fetch": f"{module.__name__}:fetch"} if fetch else {}
        return {"type": "python", "search": f"{module.__name__}:search", **fetching, **options}

    return entry


@pytest.fixture
def hang():
    released = threading.Event()
    yield lambda *_: released.wait(20) and []
    released.set()


def rows(prefix, number, text="time pump"):
    return [{"id": f"{prefix}{n}", "text": f"{text} {prefix}w{n}", "score": -1.0 - n} for n in range(number)]


def ids(reply):
    return [hit.id for hit in reply.hits]


def sampled(path):
    assert main(["sample", str(path)]) == 0
    return path


def walk(broker, k):
    """The ids on every page. `broker()` gives the broker for the next one."""
    found = []
    offset = 0
    while offset is not None:
        reply = broker().search("pump", k, offset=offset)
        assert reply.hits
        found += ids(reply)
        offset = reply.next_offset
    return found


@pytest.mark.parametrize("hanging", ["search", "fetch"])
def test_a_hanging_source_leaves_the_others_their_downloads(python, federation, hang, hanging):
    texts = {f"p{n}": "pump " + "filler " * 20 for n in range(7)} | {"p6": "pump leak " * 4}
    broken = []

    def healthy(query, k):
        return [{"id": id} for id in texts] if "leak" in query else [{"id": "old"}]

    def search(query, k):
        return hang() if broken == ["search"] else [{"id": "x" if "leak" in query else "y"}]

    sources = {
        "good": python(healthy, lambda id: texts.get(id, "time pump leak valve")),
        "bad": python(search, lambda id: hang() if broken else "time sheet"),
    }
    broker = fedmerge.Broker(sampled(federation(sources, deadline=0.8)), merger="download")
    alone = ids(broker.search("pump leak", sources=["good"]))
    broken.append(hanging)
    reply = broker.search("pump leak")
    assert [id for id in ids(reply) if id != "x"] == alone
    assert alone[0] == "p6"
    assert "bad" in str([reply.failures, reply.notes])


def test_a_slow_source_within_the_deadline_still_counts(python, federation):
    sources = {"quick": python(rows("q", 1)), "slow": python(lambda *_: time.sleep(0.6) or rows("s", 1))}
    assert ids(fedmerge.Broker(federation(sources, deadline=2)).search("pump")) == ["q0", "s0"]


def test_the_timeout_stops_a_callable_in_and_outside_the_broker(python, federation, hang):
    path = federation({"ok": python(rows("a", 1)), "stuck": python(hang, hang, timeout=0.05)}, deadline=60)
    assert fedmerge.Broker(path).search("pump").failures == {"stuck": "no answer in time"}
    source = load_federation(path).open("stuck")
    with pytest.raises(SourceError, match="in time"):
        source.search("pump", 1)
    with pytest.raises(SourceError, match="in time"):
        source.fetch("1")


def test_a_source_that_is_slow_to_open_or_cannot_be_fails_alone(python, federation, hang, monkeypatch):
    monkeypatch.setattr("pipeline.connectors.folder.connector.Folder.open", hang)
    monkeypatch.setattr("pipeline.connectors.sqlite.Sqlite.configure", lambda *_: 1 / 0)
    sources = {
        "ok": python(rows("a", 1)),
        "slow": {"type": "folder", "path": ".", "timeout": 0.3},
        "broken": {"type": "sqlite", "path": "x", "table": "t"},
        "exits": python(lambda *_: sys.exit("bye")),
    }
    reply = fedmerge.Broker(federation(sources)).search("pump")
    assert ids(reply) == ["a0"]
    assert "still being opened" in reply.failures["slow"]
    assert "ZeroDivisionError" in reply.failures["broken"]
    assert "bye" in reply.failures["exits"]


def test_a_callable_stays_on_one_thread_outside_the_broker(python, federation):
    entry = python(lambda *_: [{"id": threading.get_ident()}])
    source = load_federation(federation({"s": entry})).open("s")
    assert len({source.search("pump", 1).ids[0] for _ in range(50)}) == 1


@pytest.mark.parametrize(("error", "rests"), [(QueryRefused, False), (SourceError, True)])
def test_only_a_sources_own_fault_rests_it_and_the_cause_stays(python, federation, error, rests):
    def search(query, k):
        if query == "odd":
            raise error("the shard is gone")
        return rows("a", 1)

    broker = fedmerge.Broker(federation({"s": python(search), "t": python([])}))
    for _ in range(4):
        assert "the shard is gone" in broker.search("odd").failures["s"]
    assert broker.health()["s"] == {"resting": rests, "cause": "the shard is gone" if rests else ""}
    assert ids(broker.search("pump")) == ([] if rests else ["a0"])


def test_overlong_queries_do_not_rest_an_http_source(serve, federation):
    url = serve(lambda request: (414, {}, []) if "long" in request.path else (200, {}, [[{"id": "d"}]]))
    entry = {"type": "json", "url": url + "/?q={query}", "results": "", "fields": {"id": "id"}}
    broker = fedmerge.Broker(federation({"s": entry}))
    for _ in range(4):
        with pytest.raises(fedmerge.SearchFailed, match="414"):
            broker.search("overlong")
    assert ids(broker.search("pump")) == ["d"]


@pytest.mark.parametrize(
    ("first", "second", "distinct"),
    [
        (["https://h.test/m"] * 3, [], 3),
        (["https://h.test/m#a", "https://h.test/m#b"], ["http://www.h.test/m#b"], 2),
        (["https://h.test/m#a"], ["https://h.test/m#b"], 2),
        (["https://h.test/m#top"], ["https://h.test/m/"], 1),
        (["/t/4"], ["/t/4"], 2),
        (["t4.html"], ["t4.html"], 2),
        (["file:///n/a.md"], ["file:///n/a.md"], 1),
    ],
)
def test_distinct_hits_stay_distinct(python, federation, first, second, distinct):
    sources = {
        name: python([{"id": f"{name}{n}", "url": url} for n, url in enumerate(urls)])
        for name, urls in {"a": first, "b": second}.items()
    }
    assert len(fedmerge.Broker(federation(sources)).search("pump").hits) == distinct


@pytest.mark.parametrize("url", ["https://h.test/m", "https://h.test/m#part", "/m"])
def test_a_sample_with_the_identities_of_the_release_still_matches(python, federation, monkeypatch, url):
    path = federation({"s": python([{"id": "d", "url": url}], lambda id: "time pump")})
    with monkeypatch.context() as released:
        released.setattr(
            "pipeline.connectors.source.identities", lambda hits: [canonical(hit.url) for hit in hits]
        )
        sampled(path)
    reply = fedmerge.Broker(path, merger="download").search("pump")
    assert (ids(reply), reply.downloads) == (["d"], 0)


def test_a_duplicate_shows_its_fullest_copy(python, federation):
    full = {"id": "full", "url": "https://h.test/p", "title": "Pumps", "text": "pump"}
    sources = {"a": python([{"id": "bare", "url": "http://h.test/p/"}]), "b": python([*rows("b", 2), full])}
    best = fedmerge.Broker(federation(sources)).search("pump").hits[0]
    assert (best.source, best.id, best.title) == ("b", "full", "Pumps")


def test_repeated_and_bad_hits_cost_neither_the_list_nor_its_length(python, federation):
    listed = [{"id": "same", "score": "high"}] * 30 + [{"text": "nameless"}, None, "word"] + rows("a", 30)
    reply = fedmerge.Broker(federation({"s": python(listed)})).search("pump")
    assert ids(reply) == ["same"] + [f"a{n}" for n in range(9)]
    assert "s: results left out for having no id: 3" in reply.operator_notes


def test_further_sources_are_asked_only_to_fill_the_page(python, federation):
    path = sampled(federation({name: python(rows(name, 4)) for name in "abcde"}, top_collections=1))
    broker = fedmerge.Broker(path, selector="cori")
    assert len(broker.search("pump", 3).asked) == 1
    reply = broker.search("pump", 10)
    assert (len(reply.hits), len(reply.asked)) == (10, 3)


@pytest.mark.parametrize("merger", ["adaptive", "rrf", "combsum"])
def test_pages_neither_repeat_nor_skip(python, federation, merger):
    lists = {"a": rows("a", 31), "b": rows("b", 4, "time pump pump"), "c": rows("c", 13)}
    for n in range(6):
        lists["a"][30 - 4 * n]["url"] = lists["c"][2 * n]["url"] = f"https://h.test/{n}"
    sources = {name: python(found) for name, found in lists.items()}
    path = sampled(federation(sources, top_collections=2, depth=3))
    broker = fedmerge.Broker(path, merger=merger)
    found = walk(lambda: broker, 7)
    assert len(found) == len(set(found)) == 31 + 4 + 13 - 6
    assert walk(lambda: fedmerge.Broker(path, merger=merger), 7) == found


@pytest.mark.parametrize(("held", "next_offset"), [(4, None), (5, None), (6, 5)])
def test_a_next_page_is_offered_only_if_it_has_a_hit(python, federation, held, next_offset):
    broker = fedmerge.Broker(federation({"a": python(rows("a", held))}))
    assert broker.search("pump", 5).next_offset == next_offset


def test_a_source_that_comes_back_between_pages_loses_no_hit(python, federation):
    calls = count()
    sources = {"a": python(rows("a", 6)), "b": python(lambda *_: rows("b", 6) if next(calls) else 1 / 0)}
    broker = fedmerge.Broker(federation(sources))
    assert sorted(walk(lambda: broker, 4)) == [f"{name}{n}" for name in "ab" for n in range(6)]


def test_a_choice_of_sources(python, federation):
    broker = fedmerge.Broker(federation({"wiki": python(rows("w", 1)), "mail": python(rows("m", 1))}))
    assert ids(broker.search("pump", sources="mail")) == ["m0"]
    for wrong, message in [
        ({"sources": ["wkii"]}, "mean wiki"),
        ({"sources": []}, "empty"),
        ({"offset": -1}, "0"),
    ]:
        with pytest.raises(InputError, match=message):
            broker.search("pump", **wrong)


@pytest.mark.parametrize("merger", ["rrf", "raw"])
def test_a_weight_divides_a_hits_place_whatever_the_sign_of_the_scores(python, federation, merger):
    sources = {"a": python(rows("a", 3)), "b": python(rows("b", 3), weight=2)}
    reply = fedmerge.Broker(federation(sources), merger=merger).search("pump")
    # a has the places 1, 3 and 5; b has 2, 4 and 6, which count as 1, 2 and 3.
    assert ids(reply) == ["b0", "a0", "b1", "b2", "a1", "a2"]
    assert [hit.score for hit in reply.hits] == sorted((hit.score for hit in reply.hits), reverse=True)


def test_a_weight_bears_on_selection_and_keeps_the_sample(python, federation):
    sources = {name: python(rows(name, 4)) for name in "ab"}
    path = sampled(federation(sources, top_collections=1, selector="cori"))
    assert list(fedmerge.Broker(path).search("pump", 2).asked) == ["a"]
    sources["b"]["weight"] = 2.5
    reply = fedmerge.Broker(federation(sources, top_collections=1, selector="cori")).search("pump", 2)
    assert (list(reply.asked), reply.notes) == (["b"], [])


def test_a_sources_remarks_reach_the_reply(python, federation):
    entry = python(lambda *_: note("a word was dropped") or mark_partial("one shard is down") or [])
    reply = fedmerge.Broker(federation({"s": entry})).search("pump")
    assert reply.partial
    assert reply.notes[-2:] == ["s: a word was dropped", "s gave a partial answer: one shard is down"]


def test_fetch_gives_only_what_a_search_can(python, federation, serve, tmp_path):
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes/in.txt").write_text("pump")
    (tmp_path / "out.txt").write_text("private")
    home = serve(lambda _: (200, {}, [[]]))
    sources = {
        "notes": {"type": "folder", "path": "notes"},
        "web": {"type": "json", "url": home + "/?q={query}", "results": "", "fields": {"id": "id"}},
        "code": python(rows("c", 1), lambda id: f"text of {id}"),
        "plain": python(rows("p", 1)),
    }
    broker = fedmerge.Broker(federation(sources))
    assert broker.fetch("notes", "in.txt").text == "pump"
    broker.search("pump")
    assert broker.fetch("code", "c0").text == "text of c0"
    assert broker.fetch("plain", "p0").text == "time pump pw0"
    for source, id in [("notes", "../out.txt"), ("web", home + "/other"), ("code", "../out.txt")]:
        with pytest.raises(DocumentUnavailable):
            broker.fetch(source, id)


def test_a_variables_value_stays_in_ids_links_and_titles(serve, federation, monkeypatch):
    monkeypatch.setenv("SPACE", "plant")
    hit = {"id": "plant-1", "title": "The plant", "url": "https://h.test/plant"}
    url = serve(lambda _: (200, {}, [[hit]])) + "/${SPACE}?q={query}"
    entry = {"type": "json", "url": url, "results": "", "fields": {name: name for name in hit}}
    [found] = fedmerge.Broker(federation({"s": entry})).search("pump").hits
    assert {name: getattr(found, name) for name in hit} == hit

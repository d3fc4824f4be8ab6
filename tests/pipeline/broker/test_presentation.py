"""What a person reads in a reply: clean text, one hit for near copies, and no notes for the operator."""

import json
import random
import string

import pytest
from starlette.testclient import TestClient

import fedmerge
from fedmerge import Broker
from fedmerge.cli import main
from fedmerge.server.routes import application


def prose(seed, count=150):
    chance = random.Random(seed)
    words = ("".join(chance.choices(string.ascii_lowercase, k=chance.randint(3, 9))) for _ in range(count))
    return "kettle " + " ".join(words)


def source(*hits):
    return lambda query, k: hits[:k]


def groups(reply):
    return [[f"{each.source}/{each.id}" for each in (hit, *hit.copies)] for hit in reply.hits]


@pytest.fixture
def folder(tmp_path, federation):
    notes = tmp_path / "d"
    notes.mkdir()
    (notes / "logo.png").write_bytes(b"\x89PNG")
    (notes / "lunch.html").write_text(
        "<title>Lunch</title><nav><a href=b>Backups</a></nav><main><p>Soup.</p><pre>one\ntwo</pre></main>"
    )
    (notes / "disks.md").write_text("# Disks\n\n<!-- v8 -->\nSee [`quota`][] and **[the guide](/a/b)**.\n")
    (notes / "tea.md").write_text(f"# Tea\n\n*{prose(1)}*")
    (notes / "tea.html").write_text(f"<title>Tea | Canteen</title><h1>Tea</h1><p>{prose(1)}</p><p>Since v2")
    return federation({"d": {"type": "folder", "path": "d"}}, deadline=30)


def test_a_folder_is_shown_as_people_read_it(folder):
    with Broker(folder) as broker:
        assert not broker.search("backups").hits
        assert broker.fetch("d", "lunch.html").text == "Soup.\n\none\ntwo"
        assert broker.search("quota").hits[0].snippet == "See quota and the guide."
        assert [sorted(group) for group in groups(broker.search("kettle"))] == [["d/tea.html", "d/tea.md"]]
    with Broker(folder, fold_copies=False) as broker:
        assert len(broker.search("kettle").hits) == 2


def test_stored_markup_stays_out_of_snippets():
    hits = {"id": "a", "text": "<p>A <b>kettle</b>.</p>"}, {"id": "b", "snippet": "A **[kettle](/k)**."}
    with Broker({"s": source(*hits)}) as broker:
        assert [hit.snippet for hit in broker.search("kettle").hits] == ["A kettle."] * 2


def test_the_operator_is_told_once_and_the_page_shows_only_notes_on_the_query(folder, caplog):
    with Broker(folder) as broker:
        reply = broker.search("kettle*")
        client = TestClient(application(broker), base_url="http://localhost")
        page = client.get("/", params={"q": "kettle*"}).text
        [hit] = client.get("/api/search", params={"q": "kettle"}).json()["hits"]
    assert [note[:12] for note in reply.query_notes] == ["d: operators"]
    assert not any("skipped" in note for note in reply.notes)
    assert [record.getMessage() for record in caplog.records if record.name == "fedmerge"] == [
        f"fedmerge: {note}" for note in reply.operator_notes
    ]
    for words in ("skipped 1 file", "not sampled yet, so", "until there are samples"):
        assert words in caplog.text and words not in page
    assert "operators and wildcards" in page
    assert hit["copies"][0]["link"].startswith("/document?source=d&id=tea.")
    assert "Also at" in page and f"id={hit['copies'][0]['id']}" in page


def test_the_command_prints_the_operator_notes_and_the_copies(folder, capsys):
    assert main(["search", str(folder), "kettle"]) == 0
    printed = capsys.readouterr()
    assert printed.err.count("skipped 1 file") == printed.err.count("not sampled yet") == 1
    assert "also at: tea." in printed.out
    assert main(["search", str(folder), "kettle", "--json"]) == 0
    assert any("skipped" in note for note in json.loads(capsys.readouterr().out)["operator_notes"])


def test_a_connector_says_whom_a_note_is_for():
    class Noting(fedmerge.Connector):
        def search(self, request):
            self.note("a word was dropped")
            self.note("add an index", for_operator=True)
            return []

    with Broker({"s": Noting()}) as broker:
        reply = broker.search("kettle")
    assert reply.query_notes == ["s: a word was dropped"]
    assert "s: add an index" in set(reply.operator_notes) - set(reply.notes)


def test_copies_in_several_sources_are_listed_and_can_be_fetched():
    text = prose(1)
    sources = {
        "a": source({"id": "1", "text": text}, {"id": "2", "text": text + " again"}),
        "b": source({"id": "3", "text": prose(2)}, {"id": "4", "text": text + " once more"}),
    }
    with Broker(sources, merger="rrf") as broker:
        assert groups(broker.search("kettle")) == [["a/1", "b/4", "a/2"], ["b/3"]]
        assert broker.fetch("a", "2").text == text + " again"
        assert broker.fetch("b", "4").text == text + " once more"


def test_long_copies_are_folded_by_their_openings_and_best_passages():
    parts = [prose(seed, 1500) for seed in range(30)]
    texts = {
        "md": " ".join([*parts[:20], "limescale", *parts[20:]]),
        "html": " Added in v2 and changed since. ".join([*parts[:20], "limescale", *parts[20:]]),
        "other": " ".join([*parts[:20], "limescale", prose(99, 100), *parts[21:]]),
    }
    hits = [{"id": id, "title": "Manual", "text": text} for id, text in texts.items()]
    with Broker({"s": source(*hits)}, merger="rrf", deadline=30) as broker:
        assert groups(broker.search("limescale")) == [["s/md", "s/html"], ["s/other"]]
        assert broker.fetch("s", "html").text == texts["html"]


TEMPLATE = prose(1, 2000)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (
            ("Docs", f"{TEMPLATE} {prose(2, 15)} {TEMPLATE}"),
            ("Docs", f"{TEMPLATE} {prose(3, 15)} {TEMPLATE}"),
        ),
        (("Invoice", f"{TEMPLATE} number 17"), ("Invoice", f"{TEMPLATE} number 18")),
        (("", f"{TEMPLATE} alpha"), ("", f"{TEMPLATE} gamma")),
        (("CREATE TABLE", TEMPLATE), ("CREATE TABLE AS", TEMPLATE)),
        (("Red | Shop", TEMPLATE), ("Blue | Shop", TEMPLATE)),
        (("Docs", prose(1)), ("Docs", f"{prose(1)} {prose(2)}")),
        (("Docs", prose(1)), ("Docs", " ".join(reversed(prose(1).split())))),
        (("Alarm", "The kettle in the kitchen is empty."), ("Alarm", "The kettle in the kitchen is empty.")),
        (("", "kettle on, kettle off. " * 20), ("", "kettle on, kettle off. " * 21)),
    ],
    ids=[
        "template",
        "number",
        "untitled",
        "longer title",
        "site name",
        "part",
        "order",
        "short",
        "repetitive",
    ],
)
def test_distinct_pages_are_not_folded(first, second):
    hits = [{"id": str(at), "title": title, "text": text} for at, (title, text) in enumerate((first, second))]
    with Broker({"s": source(*hits)}, merger="rrf") as broker:
        assert groups(broker.search("kettle")) == [["s/0"], ["s/1"]]


@pytest.mark.parametrize("remembers", [True, False])
@pytest.mark.parametrize("k", [3, 10])
def test_pages_are_full_and_hold_each_document_once(k, remembers):
    def hits(numbers):
        return source(*({"id": f"{number}.{at}", "text": prose(number)} for at, number in enumerate(numbers)))

    sources = {"a": hits([n // 3 for n in range(90)] + [0, 5]), "b": hits([*range(44, 19, -1), 1])}
    pages = []
    offset = 0
    with Broker(sources, merger="rrf", deadline=30) as lasting:
        while offset is not None:
            with Broker(sources, merger="rrf", deadline=30) as fresh:
                reply = (lasting if remembers else fresh).search("kettle", k, offset=offset)
            pages.append([int(hit.id.partition(".")[0]) for hit in reply.hits])
            offset = reply.next_offset
    assert sorted(number for page in pages for number in page) == list(range(45))
    assert {len(page) for page in pages[:-1]} == {k}

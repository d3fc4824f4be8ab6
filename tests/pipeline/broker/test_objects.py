"""A broker made of Python objects."""

import asyncio
import gc
import json
import os
import re
import sqlite3
from pathlib import Path

import numpy as np
import pytest

from fedmerge import Broker, Document, InputError, Results, Source
from pipeline.broker.reply import reply_as_json

PETS = {f"p{n}": f"the cat and the dog number{n} play with number{n + 1} in the water" for n in range(12)}
CARS = {f"c{n}": f"the engine and the wheel number{n} need number{n + 1} and time" for n in range(7)}


def searcher(texts, asked=None):
    def search(query, k):
        if asked is not None:
            asked.append(query)
        found = [id for id, text in texts.items() if set(query.split()) & set(text.split())]
        return [{"id": id, "text": texts[id], "original": (id, object())} for id in found[:k]]

    return search


class Shelf(Source):
    closed = False

    def _search(self, query, k):
        ids = [hit["id"] for hit in searcher(PETS)(query, len(PETS))]
        top = ids[:k]
        return Results(
            top, np.arange(len(top), 0, -1.0), len(ids), notes=["dusty"], partial="one shelf is shut"
        )

    def _fetch(self, id):
        return Document(id, PETS[id], "Pets")

    def close(self):
        self.closed = True


def test_functions_are_sampled_and_selected_and_leave_nothing_behind(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Broker({"pets": searcher(PETS), "cars": searcher(CARS)}, top_collections=1) as broker:
        assert broker.search("wheel").notes == [
            "not sampled yet, so always asked: pets, cars; call `sample()`",
            "until there are samples, snippet-rrf merges in place of adaptive",
        ]
        assert {name: done["documents"] for name, done in broker.sample().items()} == {"pets": 12, "cars": 7}
        reply = broker.search("wheel", k=3)
        folder = broker._file.data_dir
        assert folder.stat().st_mode & 0o077 == 0
    assert list(reply.asked) == ["cars"]
    assert [hit.original[0] for hit in reply.hits] == [hit.id for hit in reply.hits] == ["c0", "c1", "c2"]
    assert "original" not in json.dumps(reply_as_json(reply))
    assert not folder.exists()
    assert not os.listdir()


def test_the_folder_goes_with_a_broker_that_nobody_closed():
    folder = Broker({"pets": searcher(PETS)})._file.data_dir
    gc.collect()
    assert not folder.exists()


def test_kept_samples_and_calibrations_are_found_by_name_from_any_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Broker({"pets": searcher(PETS), "cars": searcher(CARS)}, data_dir="kept") as broker:
        broker.sample()
        broker.calibrate([f"{word} number{n}" for word in ("cat", "wheel") for n in range(15)])
    monkeypatch.chdir(tmp_path / "kept")
    asked = []
    sources = {"pets": searcher(PETS, asked), "cars": searcher(CARS, asked)}
    with Broker(sources, data_dir=tmp_path / "kept") as broker:
        assert not any(done["taken"] for done in broker.sample().values())
        assert not asked
        assert "calibrated" in broker.search("wheel").asked["cars"]
    with Broker({"other": searcher(PETS)}, data_dir=tmp_path / "kept") as broker:
        assert broker.sample()["other"]["taken"]


def test_a_source_object_gives_its_counts_remarks_and_documents():
    shelf = Shelf("any")
    with Broker({"shelf": shelf}) as broker:
        reply = broker.search("cat", k=2)
        assert broker.fetch("shelf", "p1") == Document("p1", PETS["p1"], "Pets")
        assert broker._sources.opened["shelf"].search("cat", 2).total == 12
    assert [(hit.source, hit.id) for hit in reply.hits] == [("shelf", "p0"), ("shelf", "p1")]
    assert reply.partial
    assert any("dusty" in note for note in reply.notes)
    assert not shelf.closed


def test_async_functions_and_a_type_of_the_file_side_by_side(here):
    with sqlite3.connect("n.db") as database:
        database.execute("create virtual table notes using fts5(text)")
        database.execute("insert into notes values ('a wheel came off')")

    async def search(query, k):
        await asyncio.sleep(0)
        return [{"id": "c1", "snippet": "wheel"}]

    async def fetch(id):
        return CARS[id]

    notes = {"type": "sqlite", "path": Path("n.db"), "table": "notes", "id_field": "rowid"}
    with Broker(
        {"cars": {"search": search, "fetch": fetch, "link": "https://cars.example/{id}"}, "notes": notes}
    ) as broker:
        reply = asyncio.run(broker.asearch("wheel"))
        assert broker.fetch("cars", "c1").text == CARS["c1"]
    assert {(hit.source, hit.url) for hit in reply.hits} == {
        ("cars", "https://cars.example/c1"),
        ("notes", ""),
    }


def test_a_sample_without_text_is_remarked_on():
    with Broker({"bare": lambda query, k: [{"id": 1}]}) as broker:
        [note] = broker.sample()["bare"]["notes"]
    assert "came with no text" in note


def test_settings_win_over_the_file(federation, tmp_path):
    (tmp_path / "deep_engine.py").write_text("def search(query, k):\n    return [{'id': k}]")
    path = federation({"a": {"type": "python", "search": "deep_engine:search"}}, depth=20)
    with Broker(path, depth=33) as broker:
        assert broker.search("cat", k=1).hits[0].id == "33"


def test_the_example_in_the_docs(capsys):
    page = (Path(__file__).parents[3] / "docs/search/federation.md").read_text()
    exec(re.search(r"## Without a file\n\n```python\n(.*?)```", page, re.DOTALL)[1], {})
    assert capsys.readouterr().out == "Disks\n"


@pytest.mark.parametrize(
    ("sources", "settings", "message"),
    [
        ({}, {}, "Broker: there are no sources"),
        ([print], {}, "a federation file or a dict of sources"),
        ({1: print}, {}, "name must be a string"),
        ({"": print}, {}, "the name is empty"),
        ({"a": "engine:search"}, {}, "Broker, source a: give a function"),
        ({"a": {"search": print, "wieght": 2}}, {}, "Broker, source a: unknown key 'wieght'"),
        ({"a": {"search": print, "name": "b"}}, {}, "its key is its name"),
        ({"a": {"search": print, "type": "json"}}, {}, "only the type python"),
        ({"a": {"search": print, "fetch": "engine:fetch"}}, {}, "both search and fetch"),
        ({"a": {"fetch": print}}, {}, "search is missing"),
        ({"a": {"search": Shelf("a"), "fetch": print}}, {}, "fetches by itself"),
        ({"a": print}, {"dedline": 2}, "Broker: unknown key 'dedline'"),
        ({"a": print}, {"deadline": 0}, "deadline must be positive"),
    ],
)
def test_mistakes_are_named(sources, settings, message):
    with pytest.raises(InputError, match=message):
        Broker(sources, **settings)

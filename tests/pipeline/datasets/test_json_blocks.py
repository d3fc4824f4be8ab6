"""Arrow's reader of JSON lines gives what the row reader gives: values, notes and messages."""

import gzip
import json
import random
import sys
import threading

import pytest

from pipeline.core.errors import InputError
from pipeline.datasets import dataset
from pipeline.datasets import records as batches
from pipeline.datasets.dataset import Dataset
from pipeline.datasets.formats import json_blocks

SEEDS = range(200)
WORDS = [
    "cat",
    "é",
    "猫",
    "😀",
    '"',
    "\\",
    "\n",
    "\x00",
    " ",
    "\xa0",
    "\x1c",
    "\u200b",
    "\ufeff",
    "}",
    "2024-01-02",
]
SHAPES = [
    (["_id", "title", "text"], [], {}),
    (["_id", "title", "text"], ["url", "title", "year"], {}),
    (["id", "contents", "year", "tags"], [], {}),
    (["id", "title"], [], {}),
    (["id", "ID", "text"], [], {}),
    (["id", "text", "body"], ["site"], {"source_field": "site"}),
    (["id", "text", "body"], [], {"columns": "text=body+text"}),
]
ODD_VALUES = [None, 7, 1.0, True, "", " ", "d0", " d1", ["a", "b"], {"a": "b"}, "\ud800", "x" * 10_001]
ODD_LINES = [
    lambda line: b"",
    lambda line: b"  ",
    lambda line: b"null",
    lambda line: b"\x1a",
    lambda line: line + b" null " + line,
    lambda line: line + line.replace(b'"d', b'"e'),
    lambda line: line + b",",
    lambda line: line[:-1],
    lambda line: b"\xef\xbb\xbf" + line,
    lambda line: line.replace(b", ", b",\n", 1),
    lambda line: line.replace(b", ", b",\r", 1),
    lambda line: line.replace(b'"d', b'"\td', 1),
    lambda line: line.replace(b'"d', b'"\xffd', 1),
    lambda line: line.replace(b'"d', b'"\xed\xa0\x80d', 1),
    lambda line: line.replace(b"1999", b"Inf"),
    lambda line: line[:-1] + b', "text": "again"}',
    lambda line: line[:-1] + b', "url": "late"}',
]


def value(name, number, draw):
    if name.lower().endswith("id"):
        return f"d{number}{name}"[: 2 if number < 2 else None]
    usual = {"year": 1999, "tags": ["a"], "site": "news"}
    return usual.get(name, "".join(draw.choices(WORDS, k=draw.randrange(5))))


def corpus(draw, names, inner, first):
    rows = []
    for number in range(first, first + draw.choice([1, 2, 9, 9, 9, 9, 9, 9])):
        row = {name: value(name, number, draw) for name in draw.sample(names, len(names))}
        rows.append(row | {"metadata": {name: value(name, number, draw) for name in inner}})
    fault = draw.choice(["none", "none", "value", "missing", "line"])
    row = draw.choice(rows)
    holder = draw.choice([row, row["metadata"] or row])
    if fault == "value":
        holder[draw.choice(list(holder))] = draw.choice(ODD_VALUES)
    if fault == "missing":
        del holder[draw.choice(list(holder))]
    lines = [
        json.dumps(row, ensure_ascii=draw.random() < 0.5).encode(errors="backslashreplace") for row in rows
    ]
    if fault == "line":
        at = draw.randrange(len(lines))
        lines[at] = draw.choice(ODD_LINES)(lines[at])
    ending = draw.choice([b"\n", b"\r\n"])
    return ending.join(lines) + ending * draw.randrange(3)


def outcome(flags):
    notes = []
    try:
        return [batch.to_pydict() for batch in Dataset(**flags).read_documents(notes.append)], notes
    except InputError as error:
        return str(error)


def give_up(*arguments):
    raise json_blocks.NeedsRowReaderError


def test_beirs_form_needs_no_row_reader(tmp_path, monkeypatch):
    monkeypatch.delattr(Dataset, "_document_rows")
    (tmp_path / "c.jsonl").write_text(
        '{"_id": " a", "title": "", "text": "\\u00a0x ", "metadata": {"url": "u", "title": "no"}}\n'
        '{"text": " ", "_id": "b", "title": "", "metadata": {"url": "v"}}\n\n'
    )
    [batch], notes = outcome({"corpus": str(tmp_path / "c.jsonl")})
    assert list(batch.values()) == [["a", "b"], ["", ""], ["x", ""], ["corpus", "corpus"], ["u", "v"]]
    assert notes == ["1 documents are empty"]


@pytest.mark.slow
def test_both_readers_agree(tmp_path, monkeypatch):
    monkeypatch.setattr(json_blocks, "_BLOCK_BYTES", 150)
    monkeypatch.setattr(batches, "_BATCH_CHARACTERS", 350)
    threads = set(threading.enumerate())
    by_arrow_alone = 0
    for seed in SEEDS:
        draw = random.Random(seed)
        names, inner, flags = draw.choice(SHAPES)
        folder = tmp_path / str(seed)
        folder.mkdir()
        for part in range(draw.choice([1, 1, 2])):
            content = corpus(draw, names, inner, part * draw.choice([8, 20]))
            (folder / f"{part}.jsonl").write_bytes(draw.choice([bytes, gzip.compress])(content))
        flags = flags | {"corpus": str(folder)}
        with monkeypatch.context() as patch:
            patch.setattr(dataset, "document_blocks", give_up)
            expected = outcome(flags)
        assert outcome(flags) == expected, seed
        with monkeypatch.context() as patch:
            patch.setattr(Dataset, "_document_rows", lambda self: iter(()))
            by_arrow_alone += outcome(flags) == expected
    assert by_arrow_alone > len(SEEDS) / 8
    assert set(threading.enumerate()) <= threads


def test_the_white_space_is_pythons():
    assert set(json_blocks._WHITE_SPACE) == set(filter(str.isspace, map(chr, range(sys.maxunicode + 1))))


def test_a_batch_ends_with_the_document_that_takes_it_over_the_limit(monkeypatch):
    monkeypatch.setattr(batches, "_BATCH_CHARACTERS", 210)
    rows = [(str(at), "", "é" * length, "", "") for at, length in enumerate([5, 5, 0, 111, 6, 5, 1])]
    pieces = [*batches.pieces_of(rows[:1]), *batches.pieces_of(rows[1:])]
    assert [len(batch) for batch in batches.batches_of(pieces)] == [3, 1, 2, 1]


def test_no_thread_outlives_a_reading_that_is_cut_short(tmp_path, monkeypatch):
    monkeypatch.setattr(json_blocks, "_BLOCK_BYTES", 10)
    monkeypatch.setattr(batches, "_BATCH_CHARACTERS", 350)
    (tmp_path / "c.jsonl").write_text("".join(f'{{"id": "d{at}", "text": "x"}}\n' for at in range(200)))
    threads = set(threading.enumerate())
    reading = Dataset(corpus=str(tmp_path / "c.jsonl")).read_documents(print)
    next(reading)
    assert set(threading.enumerate()) - threads
    reading.close()
    assert set(threading.enumerate()) <= threads

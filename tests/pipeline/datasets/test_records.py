import bz2
import gzip
import io
import json
import lzma
import os
import random
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pipeline.core.errors import InputError
from pipeline.datasets import records
from pipeline.datasets.formats import binary, json_rows, smart, text, trec
from pipeline.datasets.formats.tables import bare_rows

TWO = [("1", "solar panels"), ("2", "wind farms")]
ROWS = [{"id": id, "text": words} for id, words in TWO]
TSV = b"1\tsolar panels\n2\twind farms\n"


def compress(data):
    """Unix compress with a 9-bit code for each byte, which holds for short inputs."""
    codes = sum(byte << 9 * place for place, byte in enumerate(data))
    return b"\x1f\x9d\x90" + codes.to_bytes((9 * len(data) + 7) // 8, "little")


def zstd(data):
    return pa.compress(data, "zstd", asbytes=True)


def parquet(table):
    out = io.BytesIO()
    pq.write_table(pa.table(table), out)
    return out.getvalue()


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def warc(kind, id, body):
    head = (
        f"WARC/1.0\r\nWARC-Type: {kind}\r\nWARC-TREC-ID: {id}\r\nWARC-Target-URI: http://a.example/{id}\r\n"
    )
    return f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body + b"\r\n\r\n"


def pairs(reader, path):
    return [(record["id"], record["text"]) for _, record in reader(path, "", "", "")]


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zstd])
def test_compression_whole_joined_nested_and_cut(saved, pack):
    for content in (pack(TSV), pack(TSV[:9]) + pack(TSV[9:]), gzip.compress(pack(TSV))):
        assert pairs(records.documents, saved(content)) == TWO
    assert pairs(records.documents, saved(pack(parquet(pa.Table.from_pylist(ROWS))))) == TWO
    with pytest.raises(InputError, match="cannot read"):
        pairs(records.documents, saved(pack(TSV)[:-6]))


def test_unix_compress(saved):
    assert pairs(records.documents, saved(compress(TSV))) == TWO


def test_parquet_is_never_tried_as_utf16(saved):
    chance = random.Random(0)
    for size in range(1, 40):
        ids = chance.sample(range(300), size)
        found = pairs(records.documents, saved(parquet({"id": ids, "text": ["sun"] * size})))
        assert found == [(str(id), "sun") for id in ids]


def test_a_pipe_is_read_once_and_kept():
    out, into = os.pipe()
    os.write(into, gzip.compress(TSV))
    os.close(into)
    for _ in range(2):
        assert pairs(records.topics, Path(f"/dev/fd/{out}")) == TWO
    os.close(out)


EITHER = {
    "array": json.dumps(ROWS),
    "indented": json.dumps(ROWS, indent=1),
    "by id": json.dumps(dict(TWO)),
    "objects by id": json.dumps({id: {"text": words} for id, words in TWO}, indent=2),
    "wrapped": json.dumps({"version": 1, "data": ROWS}),
    "by column": json.dumps({"id": [1, 2], "text": ["solar panels", "wind farms"]}),
    "pandas": json.dumps({"id": {"0": 1, "1": 2}, "text": {"1": "wind farms", "0": "solar panels"}}),
    "jq": "\n".join(json.dumps(row, indent=2) for row in ROWS),
    "colon": "1:solar panels\n2: wind farms\n",
    "priority": "1:4:solar panels\n2:1:wind farms\n",
    "spaces": "1 solar panels\n2 wind farms\n",
    "tab in text": "1\tsolar panels\n2\twind\tfarms\n",
    "doc": "".join(f"<DOC>\n<DOCNO> {id} </DOCNO>\n{words}\n</DOC>\n" for id, words in TWO),
    "workbook": workbook([["My export"], [], ["ID", "Text"], [1, "solar panels"], [2, "wind farms"]]),
    "bare workbook": workbook(TWO),
}


@pytest.mark.parametrize("form", EITHER)
@pytest.mark.parametrize("reader", [records.documents, records.topics])
def test_layouts(saved, monkeypatch, reader, form):
    monkeypatch.setattr(text, "_PIECE_CHARACTERS", 3)
    assert pairs(reader, saved(EITHER[form])) == TWO


def test_a_large_object_by_id_is_streamed(saved, monkeypatch):
    monkeypatch.setattr(text, "_PIECE_CHARACTERS", 50)
    monkeypatch.setattr(json_rows, "LONGEST_LINE", 200)
    texts = {f"d{number}": f"text {number}" for number in range(1500)}
    assert pairs(records.documents, saved(json.dumps(texts))) == list(texts.items())


@pytest.mark.parametrize(
    "template",
    [
        "<query>\n<qid>{}</qid>\n<content>{}</content><description>other</description></query>",
        '<topic number="{}">\n{}\n</topic>',
        "<TOPIC><NUM>{}</NUM><TITLE>{}</TITLE></TOPIC>",
        "<query><number>{}</number><text>{}</text></query>",
    ],
)
def test_xml_topics(saved, template):
    topics = "\n".join(template.format(*pair) for pair in TWO)
    assert pairs(records.topics, saved(f"<?xml version='1.0'?>\n<queries>\n{topics}</queries>")) == TWO


@pytest.mark.parametrize("separator", ["\t", " ", ":", ","])
@pytest.mark.parametrize("query", ["insurance claim number", "topic title", "id, text, and more"])
@pytest.mark.parametrize("place", [0, 1])
def test_a_query_is_not_a_header(saved, separator, query, place):
    queries = ["solar panel cost", "wind", "river dams"]
    queries.insert(place, query)
    expected = [(f"q{number}", words) for number, words in enumerate(queries)]
    content = "".join(f"{id}{separator}{words}\n" for id, words in expected)
    assert pairs(records.topics, saved(content)) == expected


@pytest.mark.parametrize(
    ("content", "first"),
    [
        ("1 sp|P1 1\n2 sp|P2 1\n", ["1", "sp|P1", "1"]),
        ("1 0 Paris,_Texas 1\n", ["1", "0", "Paris,_Texas", "1"]),
        ("a;b 0 d1 1\nc;d 0 d2 1\n", ["a;b", "0", "d1", "1"]),
        ("sp|P1 news\nsp|P2 sport\n", ["sp|P1", "news"]),
        ("1, d1, 1\n2, d2, 1\n", ["1", "d1", "1"]),
        ("d1|world news\nd2|local sport\n", ["d1", "world news"]),
    ],
)
def test_ids_stay_whole(saved, content, first):
    assert next(bare_rows(saved(content), ""))[1] == first


@pytest.mark.parametrize("mark", "\t,;")
def test_a_quoted_cell_spans_lines_without_a_header(saved, mark):
    path = saved(f'd1{mark}sun\nd2{mark}"wind\nand rain"\n')
    assert pairs(records.documents, path) == [("d1", "sun"), ("d2", "wind\nand rain")]


def test_ms_marco_documents_with_an_empty_title(saved):
    path = saved("D1\thttp://a.example/\t\tPanels\nD2\thttp://b.example/\tWind\tTurbines\n")
    assert [record for _, record in records.documents(path, "", "", "")] == [
        {"id": "D1", "url": "http://a.example/", "title": "", "text": "Panels"},
        {"id": "D2", "url": "http://b.example/", "title": "Wind", "text": "Turbines"},
    ]


def test_a_trec_web_page(saved):
    page = "<!DOCTYPE html><title>Sun</title><script>x</script><!-- <b>no</b> --><b>P</b>anels &amp; light"
    path = saved(f"<DOC>\n<DOCNO>W</DOCNO>\n<DOCHDR>\nhttp://a.example/ 1\n</DOCHDR>\n{page}\n</DOC>")
    assert pairs(records.documents, path) == [("W", "Sun Panels & light")]


def test_warc(saved):
    reply = b"HTTP/1.1 200 OK\r\nContent-Type: %s\r\n\r\n%s"
    content = (
        warc("request", "r", b"GET / HTTP/1.1\r\n\r\n")
        + warc("response", "a", reply % (b"text/html; charset=koi8-r", "<p>мир</p>".encode("koi8-r")))
        + warc("response", "b", reply % (b"image/png", b"\x89PNG"))
        + warc("conversion", "c", b"plain words")
    )
    expected = [("a", "мир"), ("b", ""), ("c", "plain words")]
    assert pairs(records.documents, saved(gzip.compress(content))) == expected
    with pytest.raises(InputError, match="record 4.*cut short"):
        pairs(records.documents, saved(content[:-8]))


REFUSED = {
    "a PDF file": gzip.compress(b"%PDF-1.7\n"),
    "an SQLite database": b"SQLite format 3\0" + bytes(100),
    "an image": b"\x89PNG\r\n",
    "binary data": random.Random(0).randbytes(600),
    "several sheets": workbook(TWO, TWO),
    "TIME": "*TEXT 001 01/01/60 PAGE 001\n\nPANELS\n",
    "LISA": "Document    1\nSOLAR POWER.\n\nPANELS.\n" + "*" * 44,
    "NPL": "1\npanels turn light\n   /\n",
    "holds no ids": "how do panels work\tsun light\nwhy do turbines spin\twind\n",
    "first column holds no": "solar panels\nwind farms\n",
    "among .'Nr', 'Die Frage'": "Nr\tDie Frage\n1\tsolar panels\n",
    "among .'0', '1'": "0,1\n1,solar panels\n",
    "above the header": "1,solar panels\nid,text\n2,wind farms\n",
    "found 3 cells": "1\tsolar\tpanels\n2\twind\tfarms\n",
    "line 2: broken JSON": '[{"id": 1, "text": "a"},\n{"id": 2',
    "after the end": json.dumps(ROWS) * 2,
    "several lists": json.dumps({"train": ROWS, "test": ROWS}),
    "the id is longer": json.dumps({"id": "1" * 10_001, "text": "a"}),
    "the text is longer": "1\t" + "word " * 20_001,
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_not_read_is_named(saved, message):
    with pytest.raises(InputError, match=message):
        pairs(records.topics, saved(REFUSED[message]))


LIMITED = {
    "blank or repeated": "\n \n" * 60,
    "or repeated lines": "d1\tsun\n" * 120,
    "times its size": gzip.compress(b"d1\t" + b"a " * 50_000),
    "the record is longer": ".I 1\n.W\n" + "one\ntwo\n" * 200,
    "title with the text": json.dumps({"id": 1, "text": "a" * 300, "title": "b" * 300}),
    "the url is longer": json.dumps({"id": 1, "text": "a", "url": "b" * 10_001}),
}


@pytest.mark.parametrize("message", LIMITED)
def test_limits(saved, monkeypatch, message):
    monkeypatch.setattr(text, "_MOST_REPEATS", 100)
    monkeypatch.setattr(binary, "_FREE_BYTES", 1000)
    monkeypatch.setattr(trec, "LONGEST_LINE", 1000)
    monkeypatch.setattr(smart, "LONGEST_LINE", 1000)
    monkeypatch.setattr(records, "LONGEST_DOCUMENT", 500)
    with pytest.raises(InputError, match=message):
        pairs(records.documents, saved(LIMITED[message]))

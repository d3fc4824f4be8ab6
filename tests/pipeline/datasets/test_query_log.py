"""Logs need no ids, and no word of a query is taken for one."""

import gzip

import pytest

from pipeline.core.errors import InputError
from pipeline.datasets.dataset import Dataset
from pipeline.datasets.side_files import read_lines

QUERIES = ["reset password", "vpn", "2024 pay slip"]


@pytest.fixture
def log(tmp_path):
    def read(name, text, **flags):
        path = tmp_path / name
        path.write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
        notes = []
        table = Dataset(topics=str(path), **flags).read_log(notes.append).to_pydict()
        if not flags:
            assert read_lines(path) == table["text"]
        return table["query_id"], table["text"], " ".join(notes)

    return read


@pytest.mark.parametrize(
    ("name", "text", "note"),
    [
        ("a.log", "reset password\nvpn\n2024 pay slip\n", "each line"),
        ("a.csv.gz", 'Query\n"reset password"\nvpn\n2024 pay slip\n', "column Query"),
        (
            "a.csv",
            "Top searches\n\nSearch term;Count\nreset password;9\nvpn;4\n2024 pay slip;4\n",
            "not read: Count",
        ),
        ("a.csv", "# Exported today\nquery\nreset password\nvpn\n2024 pay slip\n", "column query"),
        ("a.csv", "query,\nreset password,\nvpn,\n2024 pay slip,\n", ""),
        ("a.csv", "query,n\nreset password,1\n,5\nvpn,1\n2024 pay slip,1\n", "1 records without a query"),
        ("a.csv", "reset password,9\nvpn,4\n2024 pay slip,4\n", "column 1"),
        (
            "a.log",
            "2025-01-01 9:00\treset password\n2025-01-01 9:00\tvpn\n2025-01-02 8:10\t2024 pay slip",
            "column 2",
        ),
        ("a.csv", "id,query\n7,reset password\n7,vpn\n8,2024 pay slip\n", "ids that repeat"),
        ("a.jsonl", '{"q": "reset password"}\n{"q": "vpn"}\n{"q": "2024 pay slip"}\n', "column q"),
        ("a.json", '["reset password", "vpn", "2024 pay slip"]', ""),
        ("a.json", '{"queries": ["reset password", "vpn", "2024 pay slip"]}', ""),
        (
            "a.json",
            '{"queries": [{"text": "reset password"}, {"text": "vpn"}, {"text": "2024 pay slip"}]}',
            "",
        ),
    ],
)
def test_a_log_without_ids(log, name, text, note):
    ids, texts, notes = log(name, text)
    assert texts == QUERIES
    assert len(set(ids)) == 3
    assert note in notes


@pytest.mark.parametrize(
    "lines",
    [
        ["2019 budget", "401k rules", "1099 form"],
        ["2019 budget", "2020 budget", "2021 budget"],
        ["w2 form", "mp3 player"],
        ["10:30 train", "11:45 bus"],
        ["sql query", "title", "topic question", "query", "id text"],
        ["paris, texas", "rome, italy"],
    ],
)
def test_no_word_is_taken_for_an_id_or_a_header(log, lines):
    assert log("a.txt", "\n".join(lines))[1] == lines


@pytest.mark.parametrize("line", ["{} {}", "{}\t{}", "{},{}", '{{"id": "{}", "text": "{}"}}'])
def test_ids_are_read_where_the_file_shows_them(log, line):
    text = "\n".join(line.format(f"q{number}", query) for number, query in enumerate(["a b", "c", "d e"], 1))
    assert log("a.txt", text)[:2] == (["q1", "q2", "q3"], ["a b", "c", "d e"])


def test_unknown_columns_must_be_named(log):
    text = "gesucht,anzahl\nreset password,9\nvpn,4\n2024 pay slip,4\n"
    with pytest.raises(InputError, match="cannot tell which column"):
        log("a.csv", text)
    assert log("a.csv", text, topic_columns="text=gesucht")[1] == QUERIES


@pytest.mark.parametrize("text", ['query\n"pay\nslip"\nvpn\n', 'query,n\n"pay\nslip",1\nvpn,2\n'])
def test_a_quoted_query_may_span_lines(log, text):
    assert log("a.csv", text)[1] == ["pay\nslip", "vpn"]


@pytest.mark.parametrize("text", ['// today\n{"id": "1", "text": "vpn"}\n', "```csv\nquery\nvpn\n```\n"])
def test_a_comment_or_a_fence_never_turns_records_into_text(log, text):
    with pytest.raises(InputError, match="hides its format"):
        log("a.txt", text)

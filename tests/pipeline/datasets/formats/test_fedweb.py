import gzip

import pytest

from pipeline.core.errors import InputError
from pipeline.datasets.formats.fedweb import read_duplicates
from pipeline.datasets.runs import read_run, run_files


def search_results(query, engine, ids):
    snippets = "".join(
        f'<snippet id="{id}"><link cache="x.html">http://a.example/?a&amp;b</link><title>Thé</title></snippet>'
        for id in ids
    )
    return (
        f'<search_results>\n<query id="{query}">tea</query>\n'
        f'<engine status="OK" name="An engine" id="{engine}"/>\n'
        f"<snippets>{snippets}</snippets>\n</search_results>\n"
    )


def test_an_engine_is_a_folder_or_one_file(tmp_path):
    (tmp_path / "e1").mkdir()
    declared = '<?xml version="1.0" encoding="ISO-8859-1"?>\n' + search_results("7", "FW13-e1", "zab")
    (tmp_path / "e1/7.xml").write_bytes(declared.encode("latin-1"))
    (tmp_path / "e1/8.xml.gz").write_bytes(gzip.compress(search_results("8", "FW13-e1", "c").encode()))
    (tmp_path / "e1/7.html").write_text("<html>")
    pages = search_results("7", "FW13-e2", "") + search_results("8", "FW13-e2", "yx")
    (tmp_path / "e2.xml").write_text(f"<samples>\n{pages}</samples>")
    notes = []
    files = run_files(str(tmp_path), {}, notes.append)
    assert {
        name: [tuple(row.values()) for row in read_run(path).to_pylist()] for name, path in files.items()
    } == {
        "FW13-e1": [("7", "z", 1), ("7", "a", 1 / 2), ("7", "b", 1 / 3), ("8", "c", 1)],
        "FW13-e2": [("8", "y", 1), ("8", "x", 1 / 2)],
    }
    assert "1 left out: e1/7.html" in notes[0]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (search_results("8", "e1", "a")[:-9], r"8.xml: cannot be read as XML: .*line 5"),
        ("", "8.xml: cannot be read as XML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><search_results/>', "cannot be read as XML"),
        ("<topics/>", "expected FedWeb's <search_results>"),
        (search_results("", "e1", "a"), "expected <query id="),
        (search_results("8", "e1", [""]), "expected <snippet id="),
        (search_results("8", "e2", "a"), "has results of e2"),
        (search_results("7", "e1", "b"), "query 7 are in .*7.xml already"),
        (search_results("8", "e1", "aa"), "lists document a twice"),
    ],
)
def test_faulty_results_are_refused(tmp_path, second, message):
    (tmp_path / "7.xml").write_text(search_results("7", "e1", "a"))
    (tmp_path / "8.xml").write_text(second)
    with pytest.raises(InputError, match=message):
        read_run(tmp_path)


def test_duplicates_follow_a_leading_number(tmp_path):
    path = tmp_path / "duplicates.txt"
    path.write_text("# Pages\n0\ta\tb\r\n\n0 c,1 d e\n2,f,g,\n1 h\n", encoding="utf-16")
    notes = []
    assert read_duplicates(path, "", notes.append) == [["a", "b"], ["c,1", "d", "e"], ["f", "g"], ["h"]]
    assert "1 lines" in notes[0]
    path.write_text("0 a b\nc d\n")
    with pytest.raises(InputError, match="line 2: expected a number"):
        read_duplicates(path, "", notes.append)

import pytest

from pipeline.core.errors import InputError
from pipeline.datasets.columns import KnownIds
from pipeline.datasets.side_files import read_descriptions, read_lines, read_pairs
from pipeline.experiments.context import Context
from pipeline.experiments.planning import with_file_notes


def test_lists(saved):
    assert read_pairs(saved('{"d1": "news"}')).to_pylist() == [{"doc_id": "d1", "collection": "news"}]
    for reader in (read_pairs, read_lines):
        with pytest.raises(InputError, match="line 1.*longer than"):
            reader(saved("d1 " + "a" * 100_001))


def test_a_map_is_read_by_the_column_that_has_the_ids_of_the_corpus(saved):
    notes = []
    path = saved("docno,doc_id,collection,size\n0,a,news,5\n1,b,mail,7\n")
    assert read_pairs(path, "", KnownIds(documents=lambda: "abc"), notes.append)["doc_id"].to_pylist() == [
        "a",
        "b",
    ]
    assert "doc_id is read as the document's id" in notes[0]
    assert notes[1].endswith("not read: docno, size")


def test_descriptions_are_read_by_the_column_that_has_the_names_of_the_collections(saved):
    path = saved("id,name,description\ne1,Daily News,politics\n")
    assert read_descriptions(path, "", KnownIds(names=lambda: ["e1"])) == {"e1": "politics"}
    assert read_descriptions(path, "") == {"Daily News": "politics"}


@pytest.mark.parametrize(
    ("setting", "method", "text", "unread"),
    [
        ("selector", "hierarchical", "topic,words,remark\nCafé,thé,x\n", ["remark"]),
        ("selector", "dtf", "collection,request,result,seconds\ncafé,1,2,3\n", ["seconds"]),
        ("selector", "multi-objective", "collection,request,result,seconds\ncafé,1,2,3\n", []),
        ("probes", "log", "query,count\ncafé,3\n", ["count"]),
        ("stopping", "likelihood", "query,count\ncafé,3\n", ["count"]),
        ("summary", "prune", "café\n", []),
        ("partition", "map", "d1 café\n", []),
    ],
)
def test_a_methods_file_gets_the_encoding_and_notes_of_the_experiment(
    saved, tmp_path, setting, method, text, unread
):
    def planned(encoding):
        given = {setting: f"{method}:file={saved(text.encode(encoding))}"}
        return with_file_notes(Context.of(**given, encoding="cp1252", data_dir=str(tmp_path)))

    assert planned("utf-8").method(setting).encoding == ""
    context = planned("cp1252")
    assert context.method(setting).encoding == "cp1252"
    assert [note.rpartition("not read: ")[2] for note in context.notes] == unread


def test_a_word_list_with_several_words_a_row_keeps_them_all(tmp_path):
    (tmp_path / "words.csv").write_text("tea,lemon\nmilk,sugar\n")
    notes = []
    assert read_lines(tmp_path / "words.csv", note=notes.append) == ["tea,lemon", "milk,sugar"]
    assert "whole lines are read" in notes[0]

import csv
import gzip
import io
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pipeline.core.errors import InputError
from pipeline.datasets.dataset import Dataset
from pipeline.datasets.runs import read_run, write_run

IDS = ["007", "1e5", "NA", "a#b"]
TEXTS = ["café au lait", "Queen's days: -x", "the of", 'say "hi", twice']
PAIRS = list(zip(IDS, TEXTS, strict=True))
SAVED = {
    "plain": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "crlf": lambda text: text.replace("\n", "\r\n\r\n").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


def delimited(rows, separator):
    out = io.StringIO()
    csv.writer(out, delimiter=separator, lineterminator="\n").writerows(rows)
    return out.getvalue()


def tables(names, rows):
    return {
        "csv": delimited([names, *rows], ","),
        "tsv": delimited([names, *rows], "\t"),
        "sheet": "My export\n\n"
        + delimited([[name.upper() for name in names], *rows, [""] * len(names)], ";"),
        "jsonl": "".join(json.dumps(dict(zip(names, row, strict=True))) + "\n" for row in rows),
    }


def each(template):
    return "".join(template.format(*pair) for pair in PAIRS)


EITHER = tables(["id", "text"], PAIRS) | {"smart": each(".I {}\n.W\n{}\n.X\n1 2\n"), "bare": each("{}\t{}\n")}
JUDGED = [(id, id, grade) for grade, id in enumerate(IDS)]
SCORED = [("007", id, 9.5 - n) for n, id in enumerate(IDS)]
FORMS = {
    "corpus": EITHER | {"trec": each("<DOC>\n<DOCNO> {} </DOCNO>\n<TEXT>{}</TEXT>\n</DOC>\n")},
    "topics": EITHER
    | {
        "trec": each("<top>\n<num> Number: {}\n<title> Topic: {}\n<desc> other\n</top>\n"),
        "xml": "<topics>\n" + each('<topic number="{}"><query>{}</query></topic>\n') + "</topics>",
    },
    "qrels": tables(["query-id", "corpus-id", "score"], JUDGED)
    | {"trec": "".join(f"{q} 0 {d} {g}\n" for q, d, g in JUDGED), "three": delimited(JUDGED, " ")},
    "run": tables(["qid", "docno", "score"], SCORED)
    | {"trec": "".join(f"{q} Q0 {d} 1 {s} x\n" for q, d, s in SCORED)},
}
EXPECTED = {"corpus": PAIRS, "topics": PAIRS, "qrels": JUDGED, "run": SCORED}


def read(part, path, notes=None, **options):
    dataset, note = (
        Dataset(**{part: str(path)} if part != "run" else {}, **options),
        ([] if notes is None else notes).append,
    )
    table = {
        "corpus": lambda: pa.concat_tables(dataset.read_documents(note)).select(["doc_id", "text"]),
        "topics": dataset.read_queries,
        "qrels": lambda: dataset.read_judgments(IDS, set(IDS), note),
        "run": lambda: read_run(path),
    }[part]()
    return [tuple(row.values()) for row in table.to_pylist()]


@pytest.mark.parametrize(("part", "form"), [(part, form) for part in FORMS for form in FORMS[part]])
def test_every_form_however_it_was_saved(tmp_path, part, form):
    for name, save in SAVED.items():
        (tmp_path / name).write_bytes(save(FORMS[part][form]))
        assert read(part, tmp_path / name) == EXPECTED[part], name


@pytest.mark.parametrize("part", FORMS)
def test_parquet(tmp_path, part):
    names = ["id", "text"] if part in ("corpus", "topics") else ["qid", "docno", "score"]
    pq.write_table(pa.table(list(zip(*EXPECTED[part], strict=True)), names), tmp_path / "file")
    assert read(part, tmp_path / "file") == EXPECTED[part]


def test_a_folder_of_text_files(tmp_path):
    for id, text in PAIRS:
        (tmp_path / f"{id}.txt").write_text(text)
    assert read("corpus", tmp_path) == [(f"{id}.txt", text) for id, text in PAIRS]


def test_a_code_page_and_unknown_columns_must_be_named(tmp_path):
    path = tmp_path / "file"
    path.write_bytes(delimited([["Nr", "Mein Inhalt"], *PAIRS], ",").replace("Mein ", "").encode("cp1252"))
    with pytest.raises(InputError, match="--columns"):
        read("corpus", path, encoding="cp1252")
    with pytest.raises(InputError, match="line 2.*--encoding"):
        read("corpus", path, columns="id=nr text=inhalt")
    assert read("corpus", path, columns="id=nr text=inhalt", encoding="cp1252") == PAIRS


@pytest.mark.parametrize(
    ("part", "content", "message"),
    [
        ("corpus", "id,text\n1,a\n1,b\n", "line 3: the id '1' repeats"),
        ("corpus", "id,text\n1,a,b\n", "line 2: the row has 3 cells, but the header has 2"),
        ("corpus", "<DOC><DOCNO>1</DOCNO>", "ends inside"),
        ("topics", "1\t" + "word " * 30_000, "longer than 100,000"),
        ("qrels", "007 0 other 1\n", "no query has a relevant"),
        ("qrels", "007 0 NA high\n", "line 1: the grade"),
        ("run", "1 Q0 a 1 nan x\n", "line 1"),
        ("run", "1 Q0 a 1 2 x\n1 Q0 a 2 1 x\n", "twice"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_are_named(tmp_path, part, content, message):
    (tmp_path / "file").write_text(content)
    with pytest.raises(InputError, match=message):
        read(part, tmp_path / "file")


@pytest.mark.parametrize(
    ("content", "first", "note"),
    [
        ("1 NA 1\n2 NA 1\n3 NA 1\n4 NA 1\n", ("007", "NA", 1), "by position"),
        ("7 NA 0 0\n", ("007", "NA", 1), "without grades"),
        ("007 NA 1\n007 a 2\n007 b 3\n007 c 4\n007 d -1\n", ("007", "NA", 4), "1 is taken as the best"),
        ("007 0 NA 1\n9 0 NA 1\n", ("007", "NA", 1), "not among the topics"),
    ],
)
def test_a_rule_says_that_it_was_applied(tmp_path, content, first, note):
    (tmp_path / "file").write_text(content)
    notes = []
    assert read("qrels", tmp_path / "file", notes)[0] == first
    assert note in " ".join(notes)


def test_a_written_run_keeps_ids_with_spaces_apart(tmp_path):
    write_run(
        pa.table({"query_id": ["1"], "doc_id": ["a b"], "rank": [1], "score": [0.5]}), tmp_path / "r.gz", "x"
    )
    assert read("run", tmp_path / "r.gz") == [("1", "a%20b", 0.5)]


def test_ir_datasets(tmp_path, monkeypatch):
    monkeypatch.setenv("IR_DATASETS_HOME", str(tmp_path))
    ir_datasets = pytest.importorskip("ir_datasets")
    (tmp_path / "texts").write_text(EITHER["bare"])
    (tmp_path / "qrels").write_text(FORMS["qrels"]["trec"])
    texts = str(tmp_path / "texts")
    ir_datasets.registry.register("tiny", ir_datasets.create_dataset(texts, texts, str(tmp_path / "qrels")))
    for part in ("corpus", "topics", "qrels"):
        assert read(part, "", dataset="irds:tiny") == EXPECTED[part]
    binary = [(query, document, min(grade, 1)) for query, document, grade in EXPECTED["qrels"]]
    assert read("qrels", "", dataset="irds:tiny", grades="binary") == binary != EXPECTED["qrels"]

"""Runs come in trec_eval's order and without repeats, whichever short cut their reading takes."""

import random

import pytest

from pipeline.core.errors import InputError
from pipeline.datasets.runs import read_run


def written(rows, path):
    path.write_text("".join(f"{query} Q0 {document} 1 {score} tag\n" for query, document, score in rows))
    return path


@pytest.mark.parametrize("depth", [6, 250])
@pytest.mark.parametrize("arrangement", ["falling", "grouped", "mixed"])
def test_order_and_repeats(depth, arrangement, tmp_path):
    draw = random.Random(depth)
    rows = [
        (query, f"d{at}", draw.randrange(depth)) for query in "bca" for at in draw.sample(range(300), depth)
    ]
    if arrangement == "falling":
        rows.sort(key=lambda row: ("bca".index(row[0]), -row[2]))
    if arrangement == "mixed":
        draw.shuffle(rows)
    queries = list(dict.fromkeys(row[0] for row in rows))
    expected = sorted(rows, key=lambda row: (-queries.index(row[0]), row[2], row[1]), reverse=True)
    assert [tuple(row.values()) for row in read_run(written(rows, tmp_path / "run")).to_pylist()] == expected
    with pytest.raises(InputError, match=f"query {rows[-1][0]} lists document {rows[-1][1]} twice"):
        read_run(written([*rows, rows[-1]], tmp_path / "run"))


@pytest.mark.parametrize("ending", ["", "/index.html"])
def test_a_document_is_repeated_only_within_its_query(ending, tmp_path):
    rows = [(query, name + ending, score) for query in "12" for score, name in enumerate(["a", "ba", "b"])]
    assert len(read_run(written(rows, tmp_path / "run"))) == 6
    with pytest.raises(InputError, match=f"query 1 lists document ba{ending} twice"):
        read_run(written([*rows, ("1", f"ba{ending}", 9)], tmp_path / "run"))

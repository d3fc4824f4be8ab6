import numpy as np
import pyarrow as pa
import pytest

from pipeline.partitioning.base import PARTITIONERS, PartitionRequest, numbered
from pipeline.partitioning.overlap import overlap_rate
from pipeline.partitioning.skew import skew
from pipeline.retrieval.counts import Shards, to_tables
from tests import toy

TEXTS = ["cat dog", "cat dog cow", "ship sail", "ship sail mast"]


def assign(method, count=4, k=2):
    urls = ["http://www.A.org/x", "https://a.org:8/y", "http://b.org", "http://b.org/?q"] * (count // 4)
    documents = pa.table(
        {"doc_id": list(map(str, range(count))), "source": list("xyxy") * (count // 4), "url": urls}
    )
    vocabulary, counts = to_tables(toy.counts(TEXTS), pa.array(list("0123")))
    return PARTITIONERS.parse(method).assign(
        PartitionRequest(documents, k, 0, lambda: Shards([vocabulary], lambda _: counts))
    )


def groups(table):
    return sorted(
        sorted(rows)
        for rows in table.group_by("collection").aggregate([("row", "list")])["row_list"].to_pylist()
    )


@pytest.mark.parametrize("method", ["kmeans", "chunks", "host"])
def test_halves(method):
    assert groups(assign(method)) == [[0, 1], [2, 3]]


def test_source_random_and_map(tmp_path):
    (tmp_path / "map").write_text("Doc ID;Collection\n0;a\n3;a\n3;b\n")
    assert groups(assign(f"map:file={tmp_path}/map")) == [[0, 3], [3]]
    assert groups(assign("source")) == [[0, 2], [1, 3]]
    assert list(map(len, groups(assign("random", 100, 4)))) == [25] * 4


@pytest.mark.parametrize("rate", [0, 0.3, 1])
def test_overlap_reaches_its_rate(rate):
    assert overlap_rate(assign(f"overlap:rate={rate}", 1000, 5)) == pytest.approx(rate, abs=0.04)


@pytest.mark.parametrize(
    ("variant", "joined"),
    [("representative", [[0, 5], [1, 6]]), ("relevant", [[0, 1], [7, 9]]), ("nonrelevant", [])],
)
def test_skew(variant, joined):
    assert [
        rows for rows in groups(skew(numbered(np.arange(10)), variant, np.array([7, 9]))) if len(rows) > 1
    ] == joined

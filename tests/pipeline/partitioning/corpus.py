"""Small corpora and helpers for the tests of partitioners."""

from collections import defaultdict

import pyarrow as pa

from pipeline.partitioning.base import PARTITIONERS, PartitionRequest, checked_assignment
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


TOPICAL = [f"topic{row % 7 % 3} word{row}" for row in range(154)]


def collections(method, count, texts=TOPICAL):
    ids = pa.array(map(str, range(len(texts))))
    vocabulary, counts = to_tables(toy.counts(texts), ids)
    request = PartitionRequest(
        pa.table({"doc_id": ids}), count, 0, lambda: Shards([vocabulary], lambda _: counts)
    )
    found = defaultdict(set)
    for pair in checked_assignment(PARTITIONERS.parse(method), request).to_pylist():
        found[pair["collection"]].add(pair["row"])
    return dict(sorted(found.items()))

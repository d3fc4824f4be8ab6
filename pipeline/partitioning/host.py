"""Partition by web site."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.errors import InputError
from .base import Partitioner, PartitionRequest

_HOST = r"^\w+://(?:[^/@]*@)?(?:www\.)?(?P<host>[^/:?#]+)"


class ByHost(Partitioner):
    """One collection for each host of the documents' URLs, or of their ids where those are URLs.

    With --collections, only that many hosts are kept: those with the most documents.
    """

    name = "host"
    ignores = ("seed",)
    paper = "Paltoglou et al. 2007"
    sized = False

    def assign(self, request: PartitionRequest) -> pa.Table:
        ids = request.documents["doc_id"]
        urls = request.documents["url"]
        addresses = pc.utf8_lower(pc.if_else(pc.equal(urls, ""), ids, urls))
        hosts = pc.struct_field(pc.extract_regex(addresses, _HOST), "host")
        if hosts.null_count:
            raise InputError(
                f"--partition host: document {ids.filter(hosts.is_null())[0]} has no URL; name the URL "
                "column with --columns, or use another partition"
            )
        assignment = pa.table({"row": np.arange(len(ids)), "collection": hosts})
        return _largest(assignment, request.collections) if request.collections else assignment


def _largest(assignment: pa.Table, count: int) -> pa.Table:
    """Keep the `count` hosts with the most documents. Ties are broken by name."""
    sizes = assignment.group_by("collection").aggregate([("row", "count")])
    ranked = sizes.sort_by([("row_count", "descending"), ("collection", "ascending")])
    return assignment.filter(
        pc.is_in(assignment["collection"], ranked["collection"][:count].combine_chunks())
    )

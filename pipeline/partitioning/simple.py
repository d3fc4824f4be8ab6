"""Partitions that do not read the text."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import random_stream
from ..core.errors import InputError
from ..core.notes import note
from ..datasets.columns import KnownIds
from ..datasets.formats.pairs import Note
from ..datasets.side_files import ReadsFile, read_pairs
from .base import Partitioner, PartitionRequest, numbered


class Chunks(Partitioner):
    """Consecutive parts of the corpus, of equal size and in file order."""

    name = "chunks"
    ignores = ("seed",)

    def assign(self, request: PartitionRequest) -> pa.Table:
        count = len(request.documents)
        return numbered(np.arange(count) * request.collections // count)


class Random(Partitioner):
    """Random collections of equal size."""

    name = "random"

    def assign(self, request: PartitionRequest) -> pa.Table:
        shuffled = random_stream(request.seed, "partition").permutation(len(request.documents))
        return numbered(shuffled % request.collections)


class BySource(Partitioner):
    """One collection for each value of --source-field, or each file."""

    name = "source"
    ignores = ("seed",)
    sized = False

    def assign(self, request: PartitionRequest) -> pa.Table:
        return pa.table({"row": np.arange(len(request.documents)), "collection": request.documents["source"]})


class Map(Partitioner, ReadsFile):
    """Reads each document's collection from a file."""

    name = "map"
    ignores = ("seed",)
    sized = False
    file: str = ""

    def check(self) -> None:
        self.require(Path(self.file).is_file(), "name an existing file, as in map:file=PATH")

    def note_file(self, note: Note) -> None:
        """The notes depend on the corpus's ids, so `assign` makes them."""

    def assign(self, request: PartitionRequest) -> pa.Table:
        path = Path(self.file)
        known = KnownIds(documents=request.documents["doc_id"].to_pylist)
        pairs = read_pairs(
            path, self.encoding, known, lambda text: note(text.replace(path.name, "the map", 1))
        )
        rows = pc.index_in(pairs["doc_id"], request.documents["doc_id"].combine_chunks())
        if rows.null_count:
            unknown = pairs["doc_id"].filter(rows.is_null())[0]
            raise InputError(
                f"{self.file}: document {unknown} is not in the corpus; correct its id or remove the line"
            )
        return pa.table({"row": rows, "collection": pairs["collection"]})

"""Regrouping the rows of a table on disk."""

import numpy as np
import pyarrow as pa

from pipeline.store.external_sort import regroup_rows
from tests.pipeline.retrieval.corpus import UNEVEN


def test_dealt_rows_come_in_each_hands_order(tmp_path):
    pieces = [pa.table({"n": np.arange(start, stop) * 10}) for start, stop in UNEVEN]
    hands = [np.array([119, 0, 5, 5, 69]), np.array([70]), np.array([4, 5])]
    tables = list(regroup_rows(pieces, hands, tmp_path))
    assert [table["n"].to_pylist() for table in tables] == [(10 * hand).tolist() for hand in hands]
    assert not list(tmp_path.iterdir())

"""Tables come back from Parquet as they went in, however they were laid out."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pipeline.core.arrow import dictionary_decoded
from pipeline.store.artifact import RowGroups, read_parquet
from pipeline.store.parquet import TableWriter

TABLE = pa.table(
    {
        "doc_id": pa.array(["b", "a", "b"]).dictionary_encode(),
        "rank": pa.array([1, 2, 1], pa.int32()),
        "counts": pa.array([[2**31 - 1, 0, 5], [], [-(2**31)]], pa.list_(pa.int32())),
        "score": [0.5, None, -1.0],
        "text": ["é", "", None],
    }
)


def written(path, *tables):
    writer = TableWriter(path, tables[0])
    for table in tables:
        writer.write(table)
    writer.close()
    return path


def test_values_and_schema_are_kept(tmp_path):
    path = written(tmp_path / "t.parquet", TABLE, TABLE[1:])
    plain = dictionary_decoded(TABLE)
    assert read_parquet(path).equals(pa.concat_tables([plain, plain[1:]]))
    assert read_parquet(path, group=1).equals(plain[1:])
    assert RowGroups(path).empty_table().schema == plain.schema
    assert read_parquet(path, group=0, coded=True).equals(TABLE)
    assert pq.read_table(path).to_pylist() == TABLE.to_pylist() + TABLE.to_pylist()[1:]


def test_a_null_rank_is_refused(tmp_path):
    with pytest.raises(ValueError, match="rank"):
        written(tmp_path / "t.parquet", pa.table({"rank": [1, None]}))

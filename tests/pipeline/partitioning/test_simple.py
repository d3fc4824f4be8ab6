"""Partitions that do not read the text."""

from tests.pipeline.partitioning.corpus import assign, groups


def test_source_random_and_map(tmp_path):
    (tmp_path / "map").write_text("Doc ID;Collection\n0;a\n3;a\n3;b\n")
    assert groups(assign(f"map:file={tmp_path}/map")) == [[0, 3], [3]]
    assert groups(assign("source")) == [[0, 2], [1, 3]]
    assert list(map(len, groups(assign("random", 100, 4)))) == [25] * 4

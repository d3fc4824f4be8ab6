import pytest

from pipeline.core.errors import InputError
from pipeline.datasets.side_files import read_lines, read_pairs


def test_lists(saved):
    assert read_pairs(saved('{"d1": "news"}')).to_pylist() == [{"doc_id": "d1", "collection": "news"}]
    for reader in (read_pairs, read_lines):
        with pytest.raises(InputError, match="line 1.*longer than"):
            reader(saved("d1 " + "a" * 100_001))

import pytest

from pipeline.core.errors import InputError
from pipeline.learning.weights import read_weights, write_weights


def test_weights_are_read_by_name_and_not_by_place(tmp_path):
    path = tmp_path / "new" / "weights.json"
    write_weights(path, {"mean": {"b": 0.1, "a": -2}, "other": {"a": 5}})
    assert read_weights(path, "mean", ["a", "b"]).tolist() == [-2, 0.1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"version": 1,', "cannot read"),
        ("[1]", '"version": 1'),
        ('{"version": 2, "mean": {"a": 1}}', '"version": 1'),
        ('{"version": 1, "mean": [1]}', "a weight for each of a"),
        ('{"version": 1, "mean": {"a": 1, "z": 2}}', 'unknown name "z"'),
        ('{"version": 1, "mean": {}}', 'a number for "a"'),
        ('{"version": 1, "mean": {"a": "1"}}', 'a number for "a"'),
        ('{"version": 1, "mean": {"a": NaN}}', 'a number for "a"'),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, content, message):
    path = tmp_path / "weights.json"
    path.write_text(content)
    with pytest.raises(InputError, match=f"weights.json: .*{message}"):
        read_weights(path, "mean", ["a"])

import pytest

from pipeline.core.files import replacing


def test_a_writer_takes_over_the_draft_of_a_killed_one(tmp_path):
    (tmp_path / ".run.draft").write_bytes(b"half of a long run")
    with replacing(tmp_path / "run") as stream:
        stream.write(b"whole")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"run": b"whole"}


def test_an_interrupted_writer_leaves_the_old_content(tmp_path):
    (tmp_path / "run").write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "run") as stream:
        stream.write(b"new")
        raise KeyboardInterrupt
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"run": b"old"}

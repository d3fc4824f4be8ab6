"""Digests of values, files and folders."""

import hashlib
import time
from pathlib import Path

import pytest

from pipeline.core.errors import InputError
from pipeline.store.keys import digests
from pipeline.store.keys.digests import content_digest, digest, folder_digest, visible_files


def sha(text):
    return hashlib.sha256(text.encode()).hexdigest()


def test_the_forms_that_key_stored_samples_and_vectors(tmp_path):
    assert digest({"b": 1, "a": [2]}) == sha('{"a": [2], "b": 1}')[:16]
    (tmp_path / "f").write_text("x")
    content = sha(f'["{sha("x")}"]')[:16]
    assert content_digest([tmp_path / "f"], tmp_path / "memos") == content
    assert folder_digest(tmp_path, [Path("f")], tmp_path / "memos") == sha(f'[["f"], "{content}"]')[:16]


@pytest.mark.parametrize(("size", "age", "reads"), [(5, 9, 1), (4, 9, 2), (5, 0, 2)])
def test_only_a_large_file_that_has_settled_is_not_read_again(tmp_path, monkeypatch, size, age, reads):
    file = tmp_path / "f"
    file.write_text("x" * size)
    read = []
    monkeypatch.setattr(digests, "_LARGE_INPUT_BYTES", 4)
    monkeypatch.setattr(digests, "file_digest", lambda path: read.append(path) or path.read_text())
    monkeypatch.setattr(time, "time", lambda: file.stat().st_ctime + age)
    first = content_digest([file], tmp_path / "memos")
    assert content_digest([file], tmp_path / "memos") == first
    assert len(read) == reads
    file.write_text("y" * (size + 1))
    assert content_digest([file], tmp_path / "memos") != first


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match="cannot read .*gone: No such file"):
        content_digest([tmp_path / "gone"], tmp_path)


def test_links_are_followed_but_not_in_circles(tmp_path):
    for name in ("model/z", "model/.hidden", "model/.git/x", "model/sub/a", "other/b"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    for link, target in (("model/link", "../other"), ("other/up", "../model"), ("model/broken", "gone")):
        (tmp_path / link).symlink_to(target)
    assert list(map(str, visible_files(tmp_path / "model"))) == ["link/b", "sub/a", "z"]

"""A parsed source is remembered between processes, by its content."""

import os
import sys

import pytest

from pipeline.store.keys import source_files as source


@pytest.fixture
def module(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    monkeypatch.setattr(sys, "pycache_prefix", None)
    (tmp_path / "module.py").write_text("import a\nx = 'b.txt'\n")
    return tmp_path / "module.py"


def read_anew(path):
    source._cached_or_parsed.cache_clear()
    return source.read_source(path)


def test_a_file_is_parsed_once(module, monkeypatch):
    first = read_anew(module)
    monkeypatch.delattr(source, "_parsed")
    assert read_anew(module) == source.Source(first.digest, ["a"], ["b.txt"])


def test_an_edit_that_keeps_size_and_time_is_seen(module):
    first = read_anew(module)
    status = module.stat()
    module.write_text("import c\nx = 'b.txt'\n")
    os.utime(module, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert read_anew(module).imports == ["c"]
    assert read_anew(module).digest != first.digest


def test_another_parser_parses_again(module, monkeypatch):
    read_anew(module)
    monkeypatch.setattr(source, "_PARSER", "another")
    monkeypatch.setattr(source, "_parsed", lambda text: source.Source("new"))
    assert read_anew(module).digest == "new"


@pytest.mark.parametrize("damage", [b"", b"7", b'["a', b"\xff"])
def test_a_damaged_memo_is_passed_over(module, damage):
    first = read_anew(module)
    [memo] = module.with_name("__pycache__").iterdir()
    memo.write_bytes(damage)
    assert read_anew(module) == first


def test_a_memo_that_cannot_be_written_does_no_harm(module):
    module.with_name("__pycache__").touch()
    assert read_anew(module).imports == ["a"]

"""A parsed source is remembered between processes, by its content."""

import os
import sys

import pytest

from pipeline.core.errors import InputError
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


def parsed(module, code):
    module.write_text(code)
    return source.read_source(module)


def test_comments_docstrings_layout_and_typing_imports_do_not_count(module):
    wordy = '"""Words."""\nif typing.TYPE_CHECKING:\n    import a\nx = (  # Why.\n    1)'
    assert parsed(module, wordy) == parsed(module, "x = 1")


def test_every_other_change_counts(module):
    codes = ["x = 1", "y = 1", "x = '1'", "x = -1", "x = +1", "f(x)", "f(x, y)", "f(x)(y)", "x[1:]", "x[:1]"]
    codes += ["if a:\n    b\nc", "if a:\n    b\n    c", "if a:\n    b\nelse:\n    c"]
    codes += ["if TYPE_CHECKING:\n    b\nelse:\n    c", "if TYPE_CHECKING:\n    b\nelse:\n    d"]
    assert len({parsed(module, code).digest for code in codes}) == len(codes)


def test_a_digest_keeps_the_form_that_keys_stored_vectors(module):
    tokens = [
        "Module",
        "Assign",
        "Name",
        "'x'",
        "id:1",
        "Store",
        "ctx:1",
        "targets:5",
        "1",
        "value:1",
        "body:9",
    ]
    assert parsed(module, "x = 1").digest == source.digest(tokens)


def test_every_form_of_import_is_listed(module):
    code = "import a.b\nfrom c import d\nfrom . import e\nfrom ..f import g\n"
    code += "importlib.import_module('h'); __import__('i'); import_module(name); import_module(); print('j')"
    assert parsed(module, code).imports == ["a.b", "c", "c.d", ".", ".e", "..f", "..f.g", "h", "i"]


def test_a_file_that_cannot_be_parsed_is_named(module):
    with pytest.raises(InputError, match=r"module\.py, line 2: invalid syntax"):
        parsed(module, "x = 1\nx = = 2")
    with pytest.raises(InputError, match=r"cannot read .*gone\.py: No such file"):
        source.read_source(module.with_name("gone.py"))

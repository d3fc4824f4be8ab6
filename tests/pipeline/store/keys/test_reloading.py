"""Finding, reloading and digesting a user's modules, without running an experiment."""

import os
import py_compile
import sys
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest

from pipeline.core.errors import InputError
from pipeline.store.keys import user_code
from pipeline.store.keys.freshness import drop_stale_bytecode, refuse_late_edits
from pipeline.store.keys.user_code import UserCode, is_library, library_version, module_file, project_files_of


def current(name):
    UserCode(name).refresh()
    return UserCode(name).digest()


@pytest.mark.parametrize(
    "imports",
    ["from pkg.near import LEVEL", "from pkg import near; LEVEL = near.LEVEL", "from pkg import LEVEL"],
)
def test_an_edit_deep_down_reloads_every_importer_once(module, imports):
    module("pkg.deep", "LEVEL = 1\nOLD = 1", load=False)
    module("pkg.near", "from .deep import LEVEL", load=False)
    module("pkg.__init__", "from .near import LEVEL")
    mine = module("mine", f"{imports}\nMARK = object()")
    before, mark = current("mine"), mine.MARK
    assert (current("mine"), mine.MARK) == (before, mark)
    module("pkg.deep", "LEVEL = 22")
    after, mark = current("mine"), mine.MARK
    assert after != before
    assert mine.LEVEL == sys.modules["pkg"].deep.LEVEL == 22
    assert not hasattr(sys.modules["pkg.deep"], "OLD")
    assert (current("mine"), mine.MARK) == (after, mark)


def test_a_module_is_reloaded_when_its_import_was_reloaded_for_another(module):
    module("common", "LEVEL = 1")
    one, two = (module(name, "from common import LEVEL") for name in ("one", "two"))
    assert current("one") != current("two")
    module("common", "LEVEL = 22")
    current("one")
    assert (one.LEVEL, two.LEVEL) == (22, 1)
    current("two")
    assert two.LEVEL == 22


@pytest.mark.parametrize(("started", "is_reloaded"), [(-100, True), (100, False)])
def test_at_first_only_a_file_that_is_newer_than_the_process_is_reloaded(
    module, monkeypatch, started, is_reloaded
):
    mine = module("mine", "MARK = object()")
    mark = mine.MARK
    monkeypatch.setattr(user_code, "_process_start", lambda: Path("mine.py").stat().st_ctime + started)
    current("mine")
    assert (mine.MARK is not mark) == is_reloaded


def test_a_reload_that_fails_keeps_the_old_names(module):
    mine = module("mine", "LEVEL = 1")
    module("mine", "raise ValueError('broken')")
    with pytest.raises(
        InputError, match=r"cannot reload .*mine\.py, which has changed since its import: broken"
    ):
        current("mine")
    assert mine.LEVEL == 1


def test_a_module_that_is_not_imported_yet_is_covered_and_watched(module):
    module("pkg.__init__", "", load=False)
    module("pkg.late", "LEVEL = 1", load=False)
    module("mine", "def level():\n    import pkg.late")
    before = current("mine")
    assert "pkg" not in sys.modules
    module("pkg.late", "LEVEL = 22", load=False)
    assert current("mine") != before
    module("pkg.late", "LEVEL = 333")
    with pytest.raises(InputError, match=r"late\.py changed during the run"):
        refuse_late_edits()


def test_an_edit_after_the_keyed_version_was_imported_does_no_harm(module):
    module("mine", "LEVEL = 1", load=False)
    current("mine")
    __import__("mine")
    current("mine")
    module("mine", "LEVEL = 22")
    refuse_late_edits()


def test_libraries_count_by_version_and_the_project_by_its_files(module, monkeypatch):
    module("mine", "import numpy.linalg, fedmerge\nfrom pipeline.core import errors")
    asked = []
    monkeypatch.setattr(user_code, "library_version", lambda name: asked.append(name) or len(asked))
    monkeypatch.setattr(user_code, "project_digest", lambda files: asked.append({f.name for f in files}))
    assert UserCode("mine").digest() != UserCode("mine").digest()
    assert asked[:2] == ["numpy", {"__init__.py", "errors.py"}]


def test_the_version_of_a_library():
    assert library_version("json") == ""
    assert library_version("numpy") == np.__version__
    assert is_library(Path(np.__file__)) and is_library(Path(os.__file__)) and not is_library(Path(__file__))


def test_a_library_is_found_under_the_names_of_its_distributions(monkeypatch):
    monkeypatch.setattr(user_code, "_distributions", lambda: {"made_up": ["numpy"]})
    assert user_code.library_version.__wrapped__("made_up") == metadata.version("numpy")
    assert user_code.library_version.__wrapped__("unknown") == ""


def test_a_module_without_a_file_has_none():
    assert module_file("sys") is module_file("no_such") is module_file("json.no_such") is None
    assert project_files_of("pipeline.core.errors") == [Path(sys.modules[InputError.__module__].__file__)]
    assert project_files_of("json") == []


def test_bytecode_is_dropped_only_if_it_is_stale(tmp_path):
    file = tmp_path / "mine.py"
    file.write_text("LEVEL = 1")
    assert not drop_stale_bytecode(file)
    cached = Path(py_compile.compile(file, invalidation_mode=py_compile.PycInvalidationMode.TIMESTAMP))
    os.utime(cached, (0, 0))
    assert not drop_stale_bytecode(file) and cached.exists()
    before = file.stat()
    file.write_text("LEVEL = 2")
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert drop_stale_bytecode(file) and not cached.exists()
    assert not drop_stale_bytecode(tmp_path / "weights.json")

"""Which files of the project a key covers, on a made-up project."""

import os
import sys
import time
from importlib.machinery import ModuleSpec
from types import SimpleNamespace

import pytest

from pipeline.core.errors import InputError
from pipeline.store.keys import project_code
from pipeline.store.keys.freshness import refuse_late_edits
from pipeline.store.keys.project_code import project_digest, project_files, refuse_edited_project

FILES = {
    "pipeline/a/root.py": "import numpy, tasks.job\nfrom . import near\nfrom ..b.far import x\nW = 'w.json'",
    "pipeline/a/near.py": "import pipeline.c\nfrom .. import settings\nGONE = 'gone.json'",
    "pipeline/a/w.json": "1",
    "pipeline/b/far.py": "from ..a import root",
    "pipeline/c/__init__.py": "",
    "pipeline/settings.py": "from . import unused",
    "pipeline/unused.py": "",
    "tasks/job.py": "",
}


def forget():
    for function in vars(project_code).values():
        if hasattr(function, "cache_clear"):
            function.cache_clear()
    project_code._keyed.clear()


@pytest.fixture
def root(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(project_code, "_PROJECT", tmp_path)
    monkeypatch.setattr(project_code, "_LOGIC", tmp_path / "pipeline")
    monkeypatch.setattr(project_code, "_DECLARATIONS", [tmp_path / "pipeline/settings.py"])
    monkeypatch.setattr(project_code, "IMPORTED_AT", time.time() + 1000)
    monkeypatch.setattr(project_code, "_keyed", {})
    forget()
    yield tmp_path / "pipeline/a/root.py"
    forget()


def pretend_imported(monkeypatch, file):
    spec = ModuleSpec("pretended", None, origin=str(file))
    monkeypatch.setitem(sys.modules, "pretended", SimpleNamespace(__spec__=spec))


def test_imports_and_data_files_are_followed_within_the_logic(root, tmp_path):
    assert project_files([root]) == {tmp_path / name for name in list(FILES)[:5]}
    kinds = [project_code.is_project_file(tmp_path / name) for name in ("pipeline/x", "tasks/x", "x")]
    assert kinds == [True, True, False]


@pytest.mark.parametrize("name", FILES)
def test_an_edit_changes_the_digest_only_if_the_file_is_covered(root, tmp_path, name):
    before = project_digest([root])
    (tmp_path / name).write_text(FILES[name] + "\nEDITED = 1")
    forget()
    assert (project_digest([root]) != before) == (name in list(FILES)[:5])


@pytest.mark.parametrize(("library", "counts"), [("numpy", True), ("scipy", False)])
def test_the_version_of_an_imported_library_counts(root, monkeypatch, library, counts):
    before = project_digest([root])
    version = project_code.metadata.version
    monkeypatch.setattr(project_code.metadata, "version", lambda name: name == library or version(name))
    forget()
    assert (project_digest([root]) != before) == counts


def test_an_edit_after_keying_is_refused(root):
    project_digest([root])
    refuse_edited_project()
    root.write_text("EDITED = 1")
    with pytest.raises(InputError, match=r"root\.py has changed since it was imported; restart Python"):
        refuse_edited_project()


@pytest.mark.parametrize(("modified", "is_refused"), [(-20, False), (-5, True), (1000, False)])
@pytest.mark.parametrize("name", ["near.py", "w.json"])
def test_a_loaded_file_that_is_newer_than_the_process_is_refused(
    root, monkeypatch, name, modified, is_refused
):
    file = root.with_name(name)
    monkeypatch.setattr(project_code, "IMPORTED_AT", time.time() - 10)
    os.utime(file, (0, time.time() + modified))
    if name == "near.py":
        pretend_imported(monkeypatch, file)
    if is_refused:
        with pytest.raises(InputError, match=f"{name} has changed"):
            project_digest([file])
    else:
        assert project_digest([file])


def test_a_file_that_is_edited_between_keying_and_its_import_is_refused(root, monkeypatch):
    project_digest([root])
    root.write_text("EDITED = 1")
    refuse_late_edits()
    pretend_imported(monkeypatch, root)
    with pytest.raises(InputError, match=r"root\.py changed during the run; run again"):
        refuse_late_edits()

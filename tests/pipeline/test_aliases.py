"""The module paths of release 0.1 lead to the code that has moved."""

import ast
import importlib
import importlib.util
import os
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from pipeline.aliases import ALIASES
from pipeline.store.keys import project_code
from pipeline.store.keys.objects import object_digest
from pipeline.store.keys.user_code import UserCode

PROJECT = Path(__file__).parents[2]
OLD_MODULES = sorted({key.partition(":")[0] for key in ALIASES})

APPLICATION = """
import importlib
import pipeline.errors
import fedmerge

old = importlib.import_module("fedmerge._pipeline.errors")
package = importlib.import_module("fedmerge._pipeline.merging.fusion")
print(pipeline.errors.OWNER, old.InputError is fedmerge.InputError, package.Fusion.__module__)
try:
    import pipeline.method
except ModuleNotFoundError:
    print("no pipeline.method")
"""


def module(name):
    return importlib.import_module(f"pipeline.{name}")


def moved_objects(old):
    """By their old names, the classes and functions that the table gives to an old module."""
    found = {}
    for home in map(module, reversed(ALIASES.get(old, "").split())):
        public = {name: value for name, value in vars(home).items() if not name.startswith("_")}
        found |= {name: v for name, v in public.items() if getattr(v, "__module__", "") == home.__name__}
    for key, target in ALIASES.items():
        if key.startswith(f"{old}:"):
            home, _, name = target.partition(":")
            found[key.partition(":")[2]] = getattr(module(home), name)
    return found


def executed(statement):
    namespace = {}
    exec(statement, namespace)
    return namespace


@pytest.mark.parametrize("old", OLD_MODULES)
def test_every_kind_of_import_gives_the_objects_at_the_new_path(old):
    path = f"pipeline.{old}"
    parent, _, leaf = path.rpartition(".")
    imported = eval(path, executed(f"import {path}"))
    assert executed(f"from {parent} import {leaf}")[leaf] is imported
    starred = executed(f"from {path} import *")
    for name, value in moved_objects(old).items():
        assert getattr(imported, name) is value
        if name in vars(imported).get("__all__", [name]):
            assert starred[name] is value
        assert pickle.loads(f"c{path}\n{name}\n.".encode()) is value


@pytest.mark.parametrize(
    ("old", "name", "new"),
    [
        ("merging.adaptive", "Adaptive", "merging.adaptive.merger"),
        ("merging.fusion", "ScoreFusion", "merging.fusion.base"),
    ],
)
def test_an_old_module_that_is_now_a_package_gives_its_old_names(old, name, new):
    assert executed(f"from pipeline.{old} import {name}")[name] is getattr(module(new), name)
    assert getattr(module(old), new.rpartition(".")[2]) is module(new)


def test_a_method_that_was_pickled_under_its_old_path_loads():
    merger = module("merging.adaptive.merger").Adaptive(rounds=2)
    stored = pickle.dumps(merger, protocol=0).replace(b"merging.adaptive.merger", b"merging.adaptive")
    assert b"cpipeline.merging.adaptive\nAdaptive" in stored
    assert pickle.loads(stored) == merger


def test_what_never_existed_is_still_missing():
    with pytest.raises(ModuleNotFoundError):
        module("engines.nothing")
    with pytest.raises(ImportError, match="Nothing"):
        executed("from pipeline.sources.base import Nothing")


@pytest.mark.slow
def test_an_application_keeps_its_own_pipeline_package(tmp_path):
    (tmp_path / "pipeline").mkdir()
    (tmp_path / "pipeline" / "__init__.py").touch()
    (tmp_path / "pipeline" / "errors.py").write_text("OWNER = 'mine'")
    (tmp_path / "app.py").write_text(APPLICATION)
    environment = os.environ | {"PYTHONPATH": str(PROJECT)}
    done = subprocess.run(
        [sys.executable, "app.py"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.stdout == "mine True fedmerge._pipeline.merging.fusion.base\nno pipeline.method\n", (
        done.stderr
    )


@pytest.fixture
def edit(monkeypatch):
    """Gives one of the project's modules another digest, as an edit between two runs would."""

    def edit_module(name):
        file = Path(module(name).__file__)
        source = project_code._source(file)
        monkeypatch.setitem(project_code._keyed, file, replace(source, digest="edited"))
        project_code._project_digest.cache_clear()

    yield edit_module
    project_code._project_digest.cache_clear()


@pytest.mark.parametrize("in_notebook", [False, True])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("merging.rrf", "merging.fusion.rrf"),
        ("merging.fusion", "merging.fusion.base"),
        ("sources.live.sql", "connectors.sqlite"),
    ],
)
def test_a_users_code_is_keyed_by_the_code_behind_an_old_path(
    old, new, in_notebook, edit, tmp_path, monkeypatch
):
    code = f"def score():\n    import pipeline.{old}\n"
    (tmp_path / "mine.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    if old == "merging.rrf":
        monkeypatch.delitem(sys.modules, f"pipeline.{old}", raising=False)

    def key():
        return object_digest(executed(code)["score"]) if in_notebook else UserCode("mine").digest()

    before = key()
    module(old)
    edit("experiments.reports.latex")
    assert key() == before
    edit(new)
    assert key() != before


def old_imports(file):
    """The imports in a file that only the alias table can serve."""
    package = ".".join(file.relative_to(PROJECT).parts[:-1])
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if is_gone(alias.name))
        elif isinstance(node, ast.ImportFrom):
            origin = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                if is_gone(origin) or has_left(origin, alias.name):
                    yield f"{origin}.{alias.name}"


def is_gone(name):
    return name.startswith("pipeline.") and not has_file(name)


def has_file(name):
    path = PROJECT.joinpath(*name.split("."))
    return path.with_suffix(".py").is_file() or (path / "__init__.py").is_file()


def has_left(origin, name):
    if has_file(f"{origin}.{name}"):
        return False
    old = origin.removeprefix("pipeline.")
    if f"{origin}.{name}".removeprefix("pipeline.") in OLD_MODULES:
        return origin.partition(".")[0] == "pipeline"
    return old != origin and old in OLD_MODULES and name not in vars(module(old))


def test_the_project_itself_imports_no_old_path():
    """Cache keys and import-linter follow the project's imports by file, and would miss these."""
    folders = ("pipeline", "tasks", "fedmerge", "benchmarks")
    files = [file for folder in folders for file in (PROJECT / folder).rglob("*.py")]
    assert len(files) > 100
    assert [(file, name) for file in files for name in old_imports(file)] == []

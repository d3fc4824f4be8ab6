"""Python functions as sources."""

import sys

import pytest

from pipeline.broker.federation import load_federation
from pipeline.core.errors import InputError
from pipeline.experiments.stages.live import callables_digest


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.setattr(sys, "meta_path", [*sys.meta_path])

    def make(name, search, **modules):
        for module, code in modules.items():
            file = tmp_path / name / f"{module.replace('_', '/')}.py"
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(code)
        (tmp_path / name / "f.toml").write_text(f'[[source]]\nname="p"\ntype="python"\nsearch="{search}"')
        return load_federation(tmp_path / name / "f.toml").open("p")

    yield make
    for name, module in list(sys.modules.items()):
        if str(tmp_path) in str([vars(module).get(key) for key in ("__file__", "__path__") if module]):
            del sys.modules[name]


def found(source, query):
    return sorted(source.search(query, 10).ids)


def test_a_function_gets_the_text_as_typed(project):
    source = project("a", "echo:find", echo="def find(query, k):\n    return [{'id': query}]")
    for query in ("the", "?!", "🔥", 'a  AND "b" -c*'):
        results = source.search(query, 1)
        assert (list(results.ids), list(results.notes)) == ([query], [])


ENGINE = """
import json, parts.early
def find(query, k):
    from late import NAME
    return [{"id": NAME}, {"id": parts.early.NAME}, {"id": json.loads('"%s"')}]
"""


def test_federations_run_their_own_modules(project, tmp_path):
    sources = {}
    for name, module in (("a", "engine"), ("b", "engine"), ("c", "other")):
        code = {module: ENGINE % name, "late": f"NAME = '{name}1'", "parts_early": f"NAME = '{name}2'"}
        (tmp_path / name / "parts").mkdir(parents=True)
        (tmp_path / name / "parts/__init__.py").touch()
        sources[name] = project(name, f"{module}:find", json="raise SystemExit", **code)
    for name in "cba":
        assert found(sources[name], "x") == [name, f"{name}1", f"{name}2"]


def test_an_experiment_is_keyed_by_its_own_module(project, tmp_path):
    for name in "ab":
        project(name, "motor:find", motor="def find(query, k):\n    return []")
    federation = load_federation(tmp_path / "b/f.toml")
    before = callables_digest(federation)
    (tmp_path / "b/motor.py").write_text("def find(query, k):\n    return [{'id': 'edited'}]")
    assert callables_digest(federation) != before
    assert found(federation.open("p"), "x") == ["edited"]


def test_a_function_shares_its_module_with_the_program(project):
    source = project("a", "shelf:find", shelf="HITS = []\ndef find(query, k):\n    return HITS")
    __import__("shelf").HITS.append({"id": 7})
    assert found(source, "x") == ["7"]


def test_a_function_without_its_module_is_refused(project):
    with pytest.raises(InputError, match="module:function"):
        project("a", "engine.find", engine="")

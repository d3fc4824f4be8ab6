"""Connectors that other packages register under the entry point group."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from fedmerge import Broker, InputError
from fedmerge.cli import main

CONNECTOR = """
import fedmerge

class Echo(fedmerge.Connector):
    greeting: str = "hello"

    def search(self, request):
        return [{"id": __name__, "text": f"{self.greeting} {request.text}", "date": "2025-03-01"}]
"""
PROJECT_FILE = """
[build-system]
requires = ["setuptools"]
build-backend = "setuptools.build_meta"

[project]
name = "fedmerge-echo"
version = "1.0"

[project.entry-points."fedmerge.connectors"]
echo = "fedmerge_echo:Echo"
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lays out a package as an installer would, with its connector registered under `kind`."""
    modules = []

    def install(module, kind, code=CONNECTOR):
        site = tmp_path / f"site-{module}"
        (record := site / f"{module}-1.0.dist-info").mkdir(parents=True)
        (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1.0\n")
        (record / "entry_points.txt").write_text(f"[fedmerge.connectors]\n{kind} = {module}:Echo\n")
        (site / f"{module}.py").write_text(code)
        monkeypatch.syspath_prepend(site)
        modules.append(module)

    yield install
    for module in modules:
        sys.modules.pop(module, None)


def found_ids(**keys):
    with Broker({"s": keys}) as broker:
        return [hit.id for hit in broker.search("disk").hits]


def test_a_plugin_is_found_by_its_name_and_offered_for_a_typo(install):
    install("first_echo", "echo")
    assert found_ids(type="echo") == ["first_echo"]
    with pytest.raises(InputError, match="did you mean echo"):
        found_ids(type="ecko")


def test_a_plugin_that_is_installed_later_is_found(install, tmp_path):
    install("first_echo", "echo")
    record = tmp_path / "site-first_echo" / "first_echo-1.0.dist-info"
    record.rename(tmp_path / "aside")
    os.utime(record.parent, (0, 0))
    with pytest.raises(InputError, match="unknown type"):
        found_ids(type="echo")
    (tmp_path / "aside").rename(record)
    assert found_ids(type="echo") == ["first_echo"]


def test_two_plugins_of_one_name_must_be_told_apart(install):
    install("first_echo", "echo")
    install("second_echo", "echo")
    with pytest.raises(InputError, match="set type to one of first_echo:Echo, second_echo:Echo"):
        found_ids(type="echo")
    assert found_ids(type="second_echo:Echo") == ["second_echo"]


def test_a_broken_plugin_fails_only_its_own_type(install):
    install("first_echo", "echo")
    install("broken_echo", "broken", "import a_missing_driver")
    assert found_ids(type="echo") == ["first_echo"]
    with pytest.raises(InputError, match=r"cannot load the connector broken: .*a_missing_driver"):
        found_ids(type="broken")


def test_the_user_is_told_of_a_plugin_that_a_built_in_type_hides(install, federation, tmp_path, capsys):
    (tmp_path / "files").mkdir()
    (tmp_path / "files" / "a.txt").write_text("disk")
    check = ["check", str(federation({"s": {"type": "folder", "path": "files"}})), "disk"]
    main(check)
    assert "hides" not in capsys.readouterr().out

    install("first_echo", "folder")
    hint = 'folder hides an installed connector; to use that one, set type = "first_echo:Echo"'
    main(check)
    assert hint in capsys.readouterr().out
    with pytest.raises(InputError, match=f"unknown key 'greeting'.*{hint}"):
        found_ids(type="folder", greeting="hi")
    assert found_ids(type="folder", path=tmp_path / "files") == ["a.txt"]
    assert found_ids(type="first_echo:Echo") == ["first_echo"]


@pytest.mark.slow
def test_a_separate_package_is_built_installed_and_searched(federation, tmp_path):
    project, site = tmp_path / "project", tmp_path / "site"
    project.mkdir()
    (project / "fedmerge_echo.py").write_text(CONNECTOR)
    (project / "pyproject.toml").write_text(PROJECT_FILE)
    offline = [
        "--no-index",
        "--no-deps",
        "--no-build-isolation",
        "--no-cache-dir",
        "--disable-pip-version-check",
    ]
    subprocess.run([sys.executable, "-m", "pip", "install", *offline, "--target", site, project], check=True)
    file = federation({"mine": {"type": "echo", "greeting": "welcome"}})

    def search(*path):
        variables = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [Path(__file__).parents[3], *path]))}
        command = [sys.executable, "-m", "fedmerge", "search", file, "disk", "--json"]
        return subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)

    assert "unknown type 'echo'" in search().stderr
    done = search(site)
    assert done.returncode == 0, done.stderr
    [hit] = json.loads(done.stdout)["hits"]
    assert (hit["source"], hit["id"], hit["snippet"]) == ("mine", "fedmerge_echo", "welcome disk")
    assert hit["date"] == "2025-03-01T00:00:00+00:00"

"""The built wheel, in a project that has its own `tasks.py` and `pipeline.py`."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import fedmerge
from pipeline.connectors.registry import built_in

pytestmark = pytest.mark.slow
PROJECT = Path(fedmerge.__file__).parents[1]
OWN_PIPELINE = """
OWNER = "host"

def search(query, k):
    return [{"id": "a", "text": "time flies"}, {"id": "b", "text": "time and tide"}]
"""
APPLICATION = """
import sys
{before}
import fedmerge
from fedmerge import Broker, Merger, load
from fedmerge.broker import Hit

class Backwards(Merger):
    def score(self, request):
        return [1.0 * results.ranks for results in request.lists]

with Broker("f.toml", merger=Backwards()) as broker:
    hits = broker.search("time").hits
assert [hit.id for hit in hits] == ["b", "a"] and isinstance(hits[0], Hit)
assert len(load("sample")) == 2
assert "luigi" not in sys.modules
assert fedmerge.__file__.startswith({site!r})

import luigi.configuration
settings = luigi.configuration.get_config()
assert fedmerge.run(dataset="set", data_dir="lab", merger=Backwards).systems[-1] == "__main__:Backwards"
assert not settings.sections()

import pipeline, tasks
assert pipeline.OWNER == tasks.OWNER == "host"
"""
CONNECTORS = """
import importlib, sys
from importlib import metadata
from pathlib import Path
{before}
import fedmerge

package = fedmerge.Connector.__module__.removesuffix(".base")
registry = importlib.import_module(package + ".registry")
assert metadata.distribution("fedmerge").locate_file("") == Path({site!r})
assert registry.__file__.startswith({site!r}) and not Path({site!r}, "setup.cfg").exists()
for kind in registry.built_in():
    assert issubclass(registry.connector_class(kind, Path()), fedmerge.Connector)
assert "pytest" not in sys.modules
print(package, *sorted(registry.built_in()))
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The wheel, unpacked as pip would."""
    folder = tmp_path_factory.mktemp("wheel")
    for name in ("fedmerge", "pipeline", "tasks"):
        shutil.copytree(PROJECT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(PROJECT / name, folder)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation"]
    subprocess.run(build, cwd=folder, check=True, capture_output=True)
    zipfile.ZipFile(next(folder.glob("dist/*.whl"))).extractall(folder / "site")
    return folder / "site"


@pytest.fixture
def host(here, site):
    """Runs a command in the project."""
    Path("pipeline.py").write_text(OWN_PIPELINE)
    Path("tasks.py").write_text('OWNER = "host"\n')
    Path("f.toml").write_text('[[source]]\nname = "own"\ntype = "python"\nsearch = "pipeline:search"\n')

    def call(program, *words, path=()):
        env = os.environ | {"PYTHONPATH": os.pathsep.join([*path, str(site)])}
        command = [Path(sys.executable).with_name(program), *words]
        return subprocess.run(command, env=env, capture_output=True, text=True)

    return call


def test_an_application_keeps_its_modules_and_imports_no_luigi(host, site):
    done = host("fedmerge", "sample", "f.toml")
    assert done.returncode == 0, done.stderr
    for before in ("", "import pipeline, tasks"):
        Path("app.py").write_text(APPLICATION.format(before=before, site=str(site)))
        done = host("python", "app.py")
        assert done.returncode == 0, done.stderr
    assert "time flies" in host("python", "-m", "fedmerge", "search", "f.toml", "time").stdout


def test_the_jobs_run_there_too_and_what_cannot_work_says_why(host):
    job = ["EvaluateSampler", "--dataset", "set"]
    assert "ctf_ratio" in host("luigi", "--module", "fedmerge.tasks", *job, path=["."]).stdout
    done = host("luigi", "--module", "tasks", *job, "--merger", "tasks:Mine")
    [line] = done.stderr.splitlines()
    assert "`tasks` is a package of fedmerge's" in line


def test_the_built_in_connectors_are_found_through_the_entry_points(host, site):
    def found(before):
        Path("app.py").write_text(CONNECTORS.format(before=before, site=str(site)))
        done = host("python", "app.py")
        assert done.returncode == 0, done.stderr
        return done.stdout.split()

    assert found("import pipeline") == ["fedmerge._pipeline.connectors", *sorted(built_in())]
    Path("pipeline.py").unlink()
    assert found("") == ["pipeline.connectors", *sorted(built_in())]

import os
import shutil
import sys
from pathlib import Path

import pytest

import fedmerge


@pytest.fixture
def released_project():
    return Path(__file__).with_name("project")


@pytest.fixture
def project(released_project, tmp_path, monkeypatch):
    """A copy of what the release wrote, as the current folder of this process and its children."""
    folder = shutil.copytree(released_project, tmp_path / "project")
    monkeypatch.chdir(folder)
    monkeypatch.setenv("SEA_DOCS", "sea")
    monkeypatch.setenv("PYTHONPATH", str(Path(fedmerge.__file__).parents[1]), prepend=os.pathsep)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield folder
    for module in folder.glob("*.py"):
        sys.modules.pop(module.stem, None)

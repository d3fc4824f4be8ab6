"""Where a folder's index lies on disk, for its owner alone."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

import tantivy

from ...core.files import OWNER_ONLY, locked, tighten
from ...retrieval import analysis
from .schema import folder_schema, records

INDEXES = "folder-indexes"
_FORMAT = 1
"""Increase this when the fields change, or when files are read differently."""
_DIGITS = 16


def index_home(data_dir: Path, root: Path, project: Path, language: str, encoding: str) -> Path:
    """The folder for the index of `root`. If `root` is inside `project`, moving the project keeps it."""
    place = os.path.relpath(root, data_dir) if root.is_relative_to(project) else str(root)
    key = hashlib.sha256(json.dumps([place, language, encoding]).encode()).hexdigest()
    return data_dir / INDEXES / key[:_DIGITS]


@contextmanager
def locked_index(home: Path) -> Iterator[tantivy.Index]:
    """Open the index at `home` under a write lock.

    A damaged or outdated index is replaced by an empty one.
    """
    home.parent.parent.mkdir(parents=True, exist_ok=True)
    home.parent.mkdir(OWNER_ONLY, exist_ok=True)
    with locked(home.with_suffix(".lock")):
        yield _existing(home) or _created(home)
        tighten(home)


def _version() -> str:
    return json.dumps(
        {"format": _FORMAT, "analyser": analysis.ANALYSIS_VERSION, "tantivy": version("tantivy")}
    )


def _existing(home: Path) -> tantivy.Index | None:
    with suppress(OSError, ValueError):
        if (home / "version.json").read_text() == _version():
            index = tantivy.Index.open(str(home))
            index.config_reader("manual")
            records(index.searcher())
            return index
    return None


def _created(home: Path) -> tantivy.Index:
    with suppress(FileNotFoundError):
        shutil.rmtree(home)
    home.mkdir(OWNER_ONLY)
    index = tantivy.Index(folder_schema(), str(home))
    index.config_reader("manual")
    (home / "version.json").write_text(_version())
    return index

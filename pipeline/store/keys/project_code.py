"""Finds and digests the files of this project that a stage or a method runs."""

import sys
import time
from collections.abc import Iterable
from functools import cache, lru_cache
from importlib import metadata
from pathlib import Path

from ... import IMPORTED_AT
from ...core.errors import InputError
from .digests import digest
from .freshness import await_import, drop_stale_bytecode, loaded_files
from .source_files import Source, read_source

_LOGIC = Path(__file__).parents[2]
_PROJECT = _LOGIC.parent
_DECLARATIONS = (_LOGIC / "core" / "settings.py", _LOGIC / "experiments" / "settings.py")
"""These declare the settings and name every family of methods. A key holds the settings' values instead."""
_CONNECTOR_REGISTRY = _LOGIC / "connectors" / "registry.py"
"""It imports the built-in connectors by their entry points, which no import statement shows."""
_LIBRARIES_THAT_SHAPE_RESULTS = ("ir_measures", "numpy", "scipy", "tantivy")
_keyed: dict[Path, Source] = {}


def is_project_logic(path: Path) -> bool:
    """Whether the file is in `pipeline`."""
    return path.is_relative_to(_LOGIC)


def is_project_file(path: Path) -> bool:
    """Whether the file is in `pipeline` or `tasks`. Neither is ever reloaded."""
    return is_project_logic(path) or path.is_relative_to(_PROJECT / "tasks")


def project_digest(roots: Iterable[Path]) -> str:
    """A digest of the files that `project_files` gives, and of the versions of the libraries they use."""
    return _project_digest(frozenset(roots))


def project_files(roots: Iterable[Path]) -> set[Path]:
    """The roots, their direct and indirect imports from `pipeline`, and the data files that these name."""
    found: set[Path] = set()
    pending = list(roots)
    while pending:
        path = pending.pop()
        if path not in found and path not in _DECLARATIONS:
            found.add(path)
            pending += _used_by(path)
    return found


def refuse_edited_project() -> None:
    """Raise an InputError if the project's code has changed since this process keyed it."""
    for path, source in _keyed.items():
        if read_source(path).digest != source.digest:
            raise _edited(path)


@cache
def _project_digest(roots: frozenset[Path]) -> str:
    sources = {_name(path): _source(path) for path in project_files(roots)}
    imported = {name for source in sources.values() for name in source.imports}
    versions = [_version(name) for name in _LIBRARIES_THAT_SHAPE_RESULTS if name in imported]
    return digest([{name: source.digest for name, source in sources.items()}, versions])


@cache
def _name(path: Path) -> str:
    return path.relative_to(_PROJECT).as_posix()


@cache
def _version(library: str) -> str:
    return metadata.version(library)


@cache
def _used_by(path: Path) -> list[Path]:
    source = _source(path)
    modules = [file for name in source.imports for file in _module_files(*_absolute(name, path))]
    if path == _CONNECTOR_REGISTRY:
        modules += path.parent.rglob("*.py")
    data = [path.with_name(name) for name in source.data_files]
    return [*modules, *filter(Path.is_file, data)]


def _absolute(name: str, importer: Path) -> tuple[Path, str]:
    """The folder that an imported name starts from, and the name without its leading dots."""
    dots = len(name) - len(name.lstrip("."))
    return importer.parents[dots - 1] if dots else _PROJECT, name.lstrip(".")


@cache
def _module_files(start: Path, name: str) -> list[Path]:
    target = start.joinpath(*name.split("."))
    candidates = (Path(f"{target}.py"), target / "__init__.py")
    return [file for file in candidates if file.is_file() and is_project_logic(file)]


def _source(path: Path) -> Source:
    """Parse a file once. Raise an InputError if it no longer matches the code in memory."""
    if path not in _keyed:
        source = read_source(path)
        edited = drop_stale_bytecode(path) or _modified_since_import(path)
        loaded = path.suffix != ".py" or str(path) in _loaded_files(tuple(sys.modules))
        if edited and loaded:
            raise _edited(path)
        if not loaded:
            await_import(path)
        _keyed[path] = source
    return _keyed[path]


@lru_cache(1)
def _loaded_files(modules: tuple[str, ...]) -> set[str]:
    """`loaded_files`, cached until the names of the imported modules change."""
    return loaded_files()


def _modified_since_import(path: Path) -> bool:
    return IMPORTED_AT < path.stat().st_mtime <= time.time()


def _edited(path: Path) -> InputError:
    return InputError(f"{path} has changed since it was imported; restart Python to run the new code")

"""Digests a Python file and lists its imports, ignoring comments, docstrings and layout."""

import ast
import hashlib
import json
import re
import sys
import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from importlib.util import cache_from_source
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...core.files import replacing
from . import digests
from .digests import digest, file_digest

_DATA_FILE = re.compile(r"[\w-]+\.(json|txt|csv|tsv)")
_IMPORTING_CALLS = ("import_module", "__import__")
_CACHED_FILES = 4096
_PARSER = digest([sys.version, *(file_digest(Path(file)) for file in (__file__, digests.__file__))])
"""A digest of everything besides a file's bytes that affects how it is parsed."""


def _read_cache(path: Path, stamp: str) -> Any:
    """Return the value that was cached for the file under this stamp, or None.

    Not parsing unchanged files again saves over a quarter of a fully cached experiment.
    """
    with suppress(OSError, ValueError, TypeError):
        kept_stamp, value = json.loads(_cache_file(path).read_bytes())
        if kept_stamp == stamp:
            return value
    return None


def _write_cache(path: Path, stamp: str, value: object) -> None:
    """Cache a value beside the file's bytecode. The stamp must cover everything that the value depends on."""
    if not sys.dont_write_bytecode:
        with suppress(InputError), replacing(_cache_file(path)) as stream:
            stream.write(json.dumps([stamp, value]).encode())


def _cache_file(path: Path) -> Path:
    return Path(cache_from_source(str(path))).with_suffix(".fedmerge")


@dataclass
class Source:
    """A parsed file. `imports` lists the names that may be modules; relative ones keep their leading dots."""

    digest: str = ""
    imports: list[str] = field(default_factory=list)
    data_files: list[str] = field(default_factory=list)


def read_source(path: Path) -> Source:
    """Parse a Python file. A compiled module or a data file is only digested by its bytes."""
    try:
        return (
            _cached_or_parsed(path, path.read_bytes()) if path.suffix == ".py" else Source(file_digest(path))
        )
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}") from error


@lru_cache(_CACHED_FILES)
def _cached_or_parsed(path: Path, text: bytes) -> Source:
    stamp = hashlib.sha256(_PARSER.encode() + text).hexdigest()
    if known := _read_cache(path, stamp):
        return Source(**known)
    source = _parsed(text)
    _write_cache(path, stamp, vars(source))
    return source


def _parsed(text: bytes) -> Source:
    source = Source()
    tokens: list[str] = []
    with warnings.catch_warnings(action="ignore"):
        _walk(ast.parse(text), tokens, source)
    source.digest = digest(tokens)
    return source


def _walk(node: object, tokens: list[str], source: Source) -> None:
    """Serialise the tree into `tokens`.

    Empty fields are skipped, because they vary between Python versions.
    """
    if isinstance(node, list):
        for item in node:
            _walk(item, tokens, source)
    elif isinstance(node, ast.Constant):
        tokens.append(repr(node.value))
        if isinstance(node.value, str) and _DATA_FILE.fullmatch(node.value):
            source.data_files.append(node.value)
    elif not isinstance(node, ast.AST):
        tokens.append(repr(node))
    elif not _never_runs(node):
        source.imports += _imported(node)
        tokens.append(type(node).__name__)
        for name in node._fields:
            if value := getattr(node, name, None):
                before = len(tokens)
                _walk(value, tokens, source)
                if len(tokens) > before:
                    tokens.append(f"{name}:{len(tokens) - before}")


def _never_runs(node: ast.AST) -> bool:
    """Whether this is a docstring, or imports for the type checker."""
    if isinstance(node, ast.Expr):
        return isinstance(node.value, ast.Constant)
    return isinstance(node, ast.If) and not node.orelse and _last_name(node.test) == "TYPE_CHECKING"


def _imported(node: ast.AST) -> list[str]:
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    if isinstance(node, ast.ImportFrom):
        origin = "." * node.level + (node.module or "")
        prefix = f"{origin}." if node.module else origin
        return [origin, *(prefix + alias.name for alias in node.names)]
    if isinstance(node, ast.Call) and node.args and _last_name(node.func) in _IMPORTING_CALLS:
        name = getattr(node.args[0], "value", None)
        return [name] if isinstance(name, str) else []
    return []


def _last_name(node: ast.expr) -> str:
    return str(getattr(node, "attr", None) or getattr(node, "id", ""))

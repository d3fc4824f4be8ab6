"""What a Python file does and what it imports, apart from its comments, docstrings and layout."""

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


def recalled(path: Path, stamp: str) -> Any:
    """What was remembered of the file under this stamp; otherwise None."""
    with suppress(OSError, ValueError, TypeError):
        kept_stamp, value = json.loads(_memo(path).read_bytes())
        if kept_stamp == stamp:
            return value
    return None


def remember(path: Path, stamp: str, value: object) -> None:
    """Keep the value, where Python keeps bytecode. The stamp must cover all that it depends on."""
    if not sys.dont_write_bytecode:
        with suppress(InputError), replacing(_memo(path)) as stream:
            stream.write(json.dumps([stamp, value]).encode())


def _memo(path: Path) -> Path:
    return Path(cache_from_source(str(path))).with_suffix(".fedmerge")


_DATA_FILE = re.compile(r"[\w-]+\.(json|txt|csv|tsv)")
_IMPORTING_CALLS = ("import_module", "__import__")
_FILES_REMEMBERED = 4096
_PARSER = digest([sys.version, *(file_digest(Path(file)) for file in (__file__, digests.__file__))])
"""All that a parsed file depends on besides its bytes."""


@dataclass
class Source:
    """`imports` are the names that may be modules, a relative one with its leading dots."""

    digest: str = ""
    imports: list[str] = field(default_factory=list)
    data_files: list[str] = field(default_factory=list)


def read_source(path: Path) -> Source:
    """A compiled module or a data file is known by its bytes alone."""
    try:
        return (
            _recalled_or_parsed(path, path.read_bytes())
            if path.suffix == ".py"
            else Source(file_digest(path))
        )
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}") from error


@lru_cache(_FILES_REMEMBERED)
def _recalled_or_parsed(path: Path, text: bytes) -> Source:
    stamp = hashlib.sha256(_PARSER.encode() + text).hexdigest()
    if known := recalled(path, stamp):
        return Source(**known)
    source = _parsed(text)
    remember(path, stamp, vars(source))
    return source


def _parsed(text: bytes) -> Source:
    source = Source()
    tokens: list[str] = []
    with warnings.catch_warnings(action="ignore"):
        _walk(ast.parse(text), tokens, source)
    source.digest = digest(tokens)
    return source


def _walk(node: object, tokens: list[str], source: Source) -> None:
    """Spell the tree into `tokens`. Empty fields are left out, as Python's versions differ in them."""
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

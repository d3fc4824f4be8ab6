"""Finds the files and the module-level data that a user's method reads."""

import dis
import os
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from .digests import content_digest, digest, visible_files
from .objects import object_digest
from .project_code import is_project_file
from .user_code import is_library, module_file

_WRITING_MODES = ("a", "ab", "w", "wb")
_WRITING_CALLS = ("touch", "write_bytes", "write_text")
_FOLDER_PARAMETERS = ("dir", "directory", "folder", "model", "path")
_MOST_PATHS = 100
"""A longer list is taken for data, and not searched for paths."""
_DATA = (str, bytes, int, float, dict, np.ndarray, np.generic, list, tuple, set, frozenset)
_snapshots: dict[int, tuple[Any, str, str]] = {}
"""By id: a class or function, the digest of its files, and that of its data when the files last changed."""


def data_digest(code: Any, parameters: Mapping[str, Any], memo_folder: Path) -> str:
    """A digest of the files that a class or function names, and of the data that its modules hold for it.

    A file counts if its path is a parameter, or is written in the code or in a variable that the code uses.
    The data stands for files that were read on import. It is digested again only when the files change, so
    that a module's own counters and caches do not change the key.
    """
    reach = _Reach(code)
    files = reach.files(parameters, memo_folder.parent)
    content = content_digest(files, memo_folder)
    if id(code) not in _snapshots or _snapshots[id(code)][1] != content:
        if files:
            for cached in reach.caches:  # They may hold what the files used to say.
                cached.cache_clear()
        _snapshots[id(code)] = code, content, digest([_stable_digest(value) for value in reach.data])
    return digest(_snapshots[id(code)][1:])


def named_files(code: Any, parameters: Mapping[str, Any], memo_folder: Path) -> list[Path]:
    """The files that `data_digest` covers."""
    return _Reach(code).files(parameters, memo_folder.parent)


def _parameter_files(name: str, value: Any, data_dir: Path) -> list[Path]:
    """The files that a parameter names. Text counts as a folder only if the parameter's name says so."""
    if isinstance(value, list | tuple):
        return [file for item in value for file in _parameter_files(name, item, data_dir)]
    if not (isinstance(value, str | os.PathLike) and value):
        return []
    path = Path(os.path.expanduser(value))
    if os.path.isfile(path):
        return [path]
    may_be_folder = isinstance(value, os.PathLike) or name.endswith(_FOLDER_PARAMETERS)
    if may_be_folder and os.path.isdir(path) and not data_dir.resolve().is_relative_to(path.resolve()):
        return [path / file for file in visible_files(path)]
    return []


def _stable_digest(value: object) -> str:
    """`object_digest`, or "" for a value that cannot be read, whose digest would be random."""
    found = object_digest(value)
    return found if found == object_digest(value) else ""


class _Reach:
    """The values that a class or function refers to, through any chain of the user's own code."""

    def __init__(self, code: Any) -> None:
        self.data: list[Any] = []
        self.caches: list[Any] = []
        self._written: set[str] = set()
        self._package = str(getattr(code, "__module__", "")).partition(".")[0]
        self._texts: list[tuple[str, str]] = []
        self._folders = [Path()]
        self._seen: dict[int, Any] = {}
        self._visit("", code)

    def files(self, parameters: Mapping[str, Any], data_dir: Path) -> list[Path]:
        """The existing files that the parameters or the code name, except those that the code writes."""
        inputs = [pair for pair in parameters.items() if pair[0] not in self._written]
        given = [file for name, value in inputs for file in _parameter_files(name, value, data_dir)]
        outputs = self._written | {text for name, text in self._texts if name in self._written}
        texts = [text for _, text in self._texts if text not in outputs]
        names = [text for text in dict.fromkeys(texts) if Path(text).suffix not in ("", ".py")]
        paths = [folder / os.path.expanduser(name) for name in names for folder in self._folders]
        return list(dict.fromkeys(path.resolve() for path in (*given, *paths) if os.path.isfile(path)))

    def _visit(self, name: str, value: Any) -> None:
        self._note_texts(name, value)
        if id(value) in self._seen:
            return
        self._seen[id(value)] = value
        if isinstance(value, _DATA) or hasattr(type(value), "__dataframe__"):
            self.data.append(value)
        elif isinstance(value, property):
            self._visit(name, value.fget)
        elif isinstance(value, cached_property):
            self._visit(name, value.func)
        elif isinstance(value, classmethod | staticmethod):
            self._visit(name, value.__func__)
        elif self._is_users(getattr(value, "__module__", None)):
            self._visit_definition(name, value)

    def _visit_definition(self, name: str, value: Any) -> None:
        if isinstance(value, type):
            self._visit_each((base.__name__, base) for base in value.__bases__)
            self._visit_each(pair for pair in vars(value).items() if _is_own_member(*pair))
        elif isinstance(value, FunctionType):
            self._visit_function(value)
        elif hasattr(type(value), "cache_clear"):
            self.caches.append(value)
            self._visit(name, value.__wrapped__)
        else:
            self._visit(name, type(value))
            self._visit_each(getattr(value, "__dict__", {}).items())

    def _visit_function(self, function: FunctionType) -> None:
        if file := module_file(function.__module__):
            self._folders = list(dict.fromkeys([*self._folders, file.parent]))
        self._visit_each(("", default) for default in function.__defaults__ or ())
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # The variable has no value yet.
                self._visit(name, cell.cell_contents)
        self._visit_code(function.__code__, function.__globals__)

    def _visit_code(self, code: CodeType, namespace: dict[str, Any]) -> None:
        steps = list(dis.get_instructions(code))
        self._written.update(_outputs(steps))
        for step in steps:
            if isinstance(step.argval, CodeType):
                self._visit_code(step.argval, namespace)
            elif step.opname == "LOAD_CONST":
                self._note_texts("", step.argval)
            elif step.opname == "LOAD_GLOBAL" and step.argval in namespace:
                self._visit_global(step.argval, namespace[step.argval], code)

    def _visit_global(self, name: str, value: Any, user: CodeType) -> None:
        if not isinstance(value, ModuleType):
            if not name.startswith("__"):
                self._visit(name, value)
        elif self._is_users(value.__name__):
            self._visit_each((key, vars(value)[key]) for key in user.co_names if key in vars(value))

    def _visit_each(self, pairs: Iterable[tuple[str, Any]]) -> None:
        for name, value in list(pairs):
            self._visit(name, value)

    def _note_texts(self, name: str, value: Any) -> None:
        for item in value if isinstance(value, list | tuple) and len(value) <= _MOST_PATHS else [value]:
            if isinstance(item, str | Path):
                self._texts.append((name, str(item)))

    def _is_users(self, module: object) -> bool:
        if not isinstance(module, str) or (package := module.partition(".")[0]) == "fedmerge":
            return False
        file = module_file(module)
        if file is None:
            return package not in sys.stdlib_module_names
        return not is_project_file(file) and (package == self._package or not is_library(file))


def _outputs(steps: Iterable[dis.Instruction]) -> list[str]:
    """The texts and variables that are directly followed by a mode or a call for writing."""
    words = [step for step in steps if isinstance(step.argval, str) and step.argval != "open"]
    return [
        before.argval
        for before, step in pairwise(words)
        if step.argval in (_WRITING_MODES if step.opname == "LOAD_CONST" else _WRITING_CALLS)
    ]


def _is_own_member(name: str, member: Any) -> bool:
    """Whether the user wrote this member of a class. Python adds values under special names."""
    return not name.startswith("__") or isinstance(member, FunctionType)

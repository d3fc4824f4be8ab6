"""Digests of code that has no file to read, such as a class defined in a notebook cell.

It is digested as it stands in memory: its bytecode, and every value and function that it refers to.
"""

import dis
import hashlib
import io
import pickle
import sys
import uuid
from collections.abc import Iterator
from functools import cached_property
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

from ...core.errors import InputError
from .project_code import project_digest
from .user_code import UserCode, is_library, library_version, module_file, project_files_of

_BOOKKEEPING = {
    *("__annotations__", "__annotate_func__", "__annotations_cache__", "__dataclass_fields__"),
    *("__dataclass_params__", "__dict__", "__doc__", "__firstlineno__", "__slotnames__", "__weakref__"),
    "_abc_impl",
}


def object_digest(value: object) -> str:
    """A digest of a value and of all the code that it can run.

    If some part cannot be read, the digest is random, so the result is never served from the cache.
    """
    try:
        return _Digester({}).digest(value)
    except InputError:
        raise
    except Exception:  # Pickling a lock, a connection or a cycle fails in many ways.
        return uuid.uuid4().hex


def by_name(value: Any) -> Any:
    """The object that a class's or function's module now has under its name, or None if there is none."""
    module = getattr(value, "__module__", None) or ""
    if module == "__main__" or module not in sys.modules:
        return None
    if not (module_file(module) or module in sys.stdlib_module_names):
        return None
    found: Any = sys.modules[module]
    for name in value.__qualname__.split("."):
        found = getattr(found, name, None)
    return found


class _Digester(pickle.Pickler):
    """Digests data by pickling it, and code by its contents. Nothing is ever unpickled."""

    def __init__(self, seen: dict[int, Any]) -> None:
        self._stream = io.BytesIO()
        super().__init__(self._stream, protocol=pickle.HIGHEST_PROTOCOL)
        self.fast = True  # Equal values must give equal bytes, whether or not they are one object.
        self._seen = seen

    def digest(self, value: object) -> str:
        self.dump(value)
        return hashlib.sha256(self._stream.getvalue()).hexdigest()

    def persistent_id(self, value: Any) -> str | None:
        described = self._described(value)
        return None if described is None else _Digester(self._seen).digest(described)

    def _described(self, value: Any) -> list[Any] | None:
        """A substitute for a value that pickle would store only by name, or in an unstable order."""
        if isinstance(value, ModuleType):
            return [value.__name__, _module_digest(value.__name__)]
        if isinstance(value, type | FunctionType):
            return self._definition(value)
        if isinstance(value, CodeType):
            return _bytecode(value)
        if isinstance(value, set | frozenset):
            return sorted(_Digester(self._seen).digest(item) for item in value)
        if isinstance(value, MappingProxyType):
            return list(value.items())
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, cached_property):
            return [value.func]
        if callable(value) or isinstance(value, classmethod):
            return [value.__wrapped__] if hasattr(value, "__wrapped__") else None
        return None

    def _definition(self, value: Any) -> list[Any]:
        if id(value) in self._seen:
            return [value.__qualname__]
        self._seen[id(value)] = value
        if isinstance(value, type) and value.__module__ == "builtins":
            return [value.__qualname__]
        if by_name(value) is None:
            return _contents(value)
        code = _module_digest(value.__module__)
        if by_name(value) is value:
            return [value.__qualname__, code]
        _refuse_if_outdated(value)
        return [*_contents(value), code]


def _module_digest(name: str) -> str:
    if own := project_files_of(name):
        return project_digest(own)
    path = module_file(name)
    if not path or is_library(path) or name.partition(".")[0] == "fedmerge":
        return library_version(name.partition(".")[0])
    code = UserCode(name)
    code.refresh()
    return code.digest()


def _refuse_if_outdated(value: Any) -> None:
    """Raise an InputError if a notebook still holds a definition from before its module was edited."""
    current = by_name(value)
    if isinstance(value, FunctionType) and getattr(current, "__code__", None) is None:
        return  # It is the inside of a decorated function.
    if hasattr(current, "__wrapped__") and not hasattr(value, "__wrapped__"):
        return
    digests = {_Digester({id(one): one}).digest(_contents(one)) for one in (value, current) if one}
    if current is None or len(digests) > 1:
        raise InputError(
            f"{value.__qualname__} has changed in {module_file(value.__module__)} since it was imported; "
            "import it again, and run the code that uses it again"
        )


def _contents(value: Any) -> list[Any]:
    if isinstance(value, type):
        members = [(name, member) for name, member in vars(value).items() if name not in _BOOKKEEPING]
        return [value.__qualname__, value.__bases__, members]
    code = value.__code__
    if value.__doc__ is not None and code.co_consts[:1] == (value.__doc__,):
        code = code.replace(co_consts=(None, *code.co_consts[1:]))
    used = sorted(set(_names(code, ("LOAD_GLOBAL", "LOAD_NAME"))) & value.__globals__.keys())
    imported = sorted(set(_names(code, ("IMPORT_NAME",))))
    return [
        code,
        value.__defaults__,
        value.__kwdefaults__,
        [cell.cell_contents for cell in value.__closure__ or ()],
        [(name, value.__globals__[name]) for name in used],
        [_module_digest(name) for name in imported if name],
    ]


def _bytecode(code: CodeType) -> list[Any]:
    arguments = [code.co_argcount, code.co_kwonlyargcount, code.co_varnames]
    return [code.co_code, code.co_consts, code.co_names, code.co_exceptiontable, arguments]


def _names(code: CodeType, operations: tuple[str, ...]) -> Iterator[str]:
    """The names that these opcodes refer to, in the code and in all nested code."""
    yield from (step.argval for step in dis.get_instructions(code) if step.opname in operations)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant, operations)

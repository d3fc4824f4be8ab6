"""Loads the current version of a method, and computes its part of a cache key."""

import sys
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...core.method import Family, Method
from .digests import content_digest, digest
from .objects import by_name, object_digest
from .project_code import is_project_logic, project_digest
from .user_code import UserCode, module_file


@dataclass(frozen=True)
class Choice:
    """A method with the values that key its results.

    `identity` is the label, with an input file's content in place of its path. `code` is a digest.
    """

    label: str
    identity: str
    code: str
    method: Any = field(compare=False)

    def ignores(self, setting: str) -> bool:
        """Whether the method's own class declares that its result does not depend on the setting."""
        return setting in vars(type(self.method)).get("ignores", ())


def choose(family: Family[Any], given: object, memo_folder: Path) -> Choice:
    """Resolve a method's name, class or instance. The user's edited modules are reloaded first."""
    if isinstance(given, str) and (module := family.user_module(given)):
        UserCode(module).refresh()
    method = _up_to_date(family.make(given))
    return Choice(str(method), _identity(method, memo_folder), _code_digest(method), method)


def choose_without_code(family: Family[Any], given: object, memo_folder: Path) -> Choice:
    """Like `choose`, for a key that covers no code. It neither reloads nor digests any module."""
    method = family.make(given)
    return Choice(str(method), _identity(method, memo_folder), "", method)


def _identity(method: Method, memo_folder: Path) -> str:
    label = str(method)
    if file := str(getattr(method, "file", "") or ""):
        return digest([label.replace(file, ""), content_digest([Path(file)], memo_folder)])
    return label


def _up_to_date(method: Method) -> Method:
    """Return the method, rebuilt with the same parameters if its class was reloaded."""
    kind = type(method)
    if by_name(kind) is None or _project_file(kind):
        return method
    UserCode(kind.__module__).refresh()
    current = by_name(kind)
    if current is kind:
        return method
    with suppress(TypeError):
        renewed: Method = current(**method.changed())
        return renewed
    file = sys.modules[kind.__module__].__file__
    raise InputError(f"{file} has changed, and no longer defines {method}; import it again")


def _code_digest(method: Method) -> str:
    kind = type(method)
    if file := _project_file(kind):
        own = project_digest([file])
        called = [_current_digest(module) for module in getattr(method, "user_modules", ())]
        return digest([own, called]) if called else own
    # A user's parameter may be any object, and the label identifies only plain values.
    parameters = {name: value for name, value in method.changed().items() if name != "file"}
    code = UserCode(kind.__module__).digest() if by_name(kind) is kind else ""
    return digest([code, object_digest([kind, parameters])])


def _current_digest(module: str) -> str:
    """The digest of a user's module that a built-in method calls, after reloading it if it was edited."""
    UserCode(module).refresh()
    return UserCode(module).digest()


def _project_file(kind: type) -> Path | None:
    file = module_file(kind.__module__)
    return file if file and is_project_logic(file) else None

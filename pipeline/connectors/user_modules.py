"""Importing the modules beside a federation file, without clashing with others of the same names."""

import builtins
import hashlib
import importlib
import os
import pkgutil
import site
import sys
import sysconfig
import threading
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from ..core.importing import make_importable

_DIGITS = 16
_INSTALLED = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
_LOCK = threading.Lock()


def importable_name(folder: Path, module: str) -> str:
    """The name to import for a module that is installed or lies in `folder`, a real path.

    It is the ordinary one, unless that could run another folder's module in place of one of this folder's.
    """
    with _LOCK:
        make_importable(folder)
        importlib.invalidate_caches()
        package = _package_name(folder)
        if package not in sys.modules:
            held = {found.name for found in pkgutil.iter_modules([str(folder)])} - {"__main__"}
            held |= {top for top in [module.partition(".")[0]] if top and (folder / top).is_dir()}
            own = {top for top in held if not _is_installed(top)}
            if not all(_is_found_in(folder, top) for top in own):
                _PrivatePackage(folder, own).install()
    return sys.modules[package].full_name(module) if package in sys.modules else module


class _PrivatePackage:
    """A folder's modules under a private package name. Their imports of each other stay within it."""

    def __init__(self, folder: Path, own: set[str]) -> None:
        self._folder = folder
        self._name = _package_name(folder)
        # What the program has already imported from this folder is shared with it.
        self._own = {top for top in own if not (top in sys.modules and _is_found_in(folder, top))}

    def install(self) -> None:
        spec = ModuleSpec(self._name, None, is_package=True)
        spec.submodule_search_locations = [str(self._folder)]
        package = module_from_spec(spec)
        vars(package)["full_name"] = self._full_name
        sys.modules[self._name] = package
        sys.meta_path.insert(0, self)

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name.startswith(f"{self._name}.") else None
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path)
            spec.loader_state = vars(builtins) | {"__import__": self._import}
        return spec

    def _full_name(self, module: str) -> str:
        return f"{self._name}.{module}" if module.partition(".")[0] in self._own else module

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        if level or self._full_name(name) == name:
            return builtins.__import__(name, globals, locals, fromlist, level)
        module = builtins.__import__(self._full_name(name), globals, locals, fromlist)
        return module if fromlist else sys.modules[self._full_name(name.partition(".")[0])]


class _Loader(SourceFileLoader):
    """Runs a module with the builtins that its spec carries."""

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = vars(module)["__spec__"].loader_state
        super().exec_module(module)


def _package_name(folder: Path) -> str:
    return f"_federation_{hashlib.sha256(os.fsencode(folder)).hexdigest()[:_DIGITS]}"


def _place(top: str) -> Path | None:
    """The file or folder that an ordinary import of this name leads to."""
    try:
        spec = find_spec(top)
    except ValueError:  # A module that was made in memory.
        return None
    places = [*(spec.submodule_search_locations or ()), spec.origin] if spec else []
    return Path(places[0]) if places and places[0] else None


def _is_installed(top: str) -> bool:
    place = _place(top)
    return top in sys.stdlib_module_names or bool(place and any(map(place.is_relative_to, _INSTALLED)))


def _is_found_in(folder: Path, top: str) -> bool:
    place = _place(top)
    return place is not None and place.parent.resolve() == folder

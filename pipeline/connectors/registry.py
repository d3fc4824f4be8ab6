"""Finding the connector for a source's `type`: through an entry point, or as `module:Class`."""

import configparser
import importlib
import os
import sys
from functools import cache, lru_cache
from pathlib import Path

from ..core.errors import InputError, unknown_name
from ..core.importing import import_name
from .base import Connector
from .user_modules import importable_name

GROUP = "fedmerge.connectors"
_PACKAGE = __name__.removesuffix(".connectors.registry")
_SETUP_FILE = Path(__file__).parents[2] / "setup.cfg"


def connector_class(kind: str, folder: Path) -> type[Connector]:
    """The class for a `type`, whose module may lie in `folder`. Raises InputError if there is none."""
    if target := built_in().get(kind):
        module, _, name = target.partition(":")
        # An application with its own `pipeline` package has ours under another name.
        found = getattr(importlib.import_module(f"{_PACKAGE}.{module.partition('.')[2]}"), name)
    else:
        module, _, name = _target(kind).partition(":")
        try:
            found = import_name(importable_name(folder.resolve(), module) if ":" in kind else module, name)
        except Exception as error:
            raise InputError(f"cannot load the connector {kind}: {type(error).__name__}: {error}") from None
    if not (isinstance(found, type) and issubclass(found, Connector)):
        raise InputError(f"{kind} is not a subclass of fedmerge.Connector")
    if found.search is Connector.search:
        raise InputError(f"the connector {kind} must define search(self, request), which returns hits")
    return found


def connector_modules(kind: str) -> list[str]:
    """The module that defines a connector, unless it is built in."""
    return [] if kind in built_in() else [_target(kind).partition(":")[0]]


def hidden_plugins(kind: str) -> list[str]:
    """A message for each installed connector that has the name of this built-in type, and so is unused."""
    if kind not in built_in():
        return []
    targets = {target for name, target in _plugins() if name == kind}
    return [
        f'the built-in type {kind} hides an installed connector; to use that one, set type = "{target}"'
        for target in sorted(targets)
    ]


@cache
def built_in() -> dict[str, str]:
    """This project's own entry points. A clone's come from setup.cfg, which may be newer than its install."""
    declared = configparser.ConfigParser(interpolation=None)
    declared.read(_SETUP_FILE, encoding="utf-8")
    if declared.get("metadata", "name", fallback="") == "fedmerge":
        lines = declared["options.entry_points"][GROUP].strip().splitlines()
        return {name.strip(): target.strip() for name, target in (line.split("=") for line in lines)}
    from importlib import metadata  # Slow to import.

    return {
        entry.name: entry.value
        for entry in metadata.distribution("fedmerge").entry_points.select(group=GROUP)
    }


def _target(kind: str) -> str:
    """The `module:Class` of a type that is not built in."""
    if ":" in kind:
        return kind
    targets = sorted({target for name, target in _plugins() if name == kind})
    if not targets:
        raise unknown_name("type", kind, {*built_in(), *dict(_plugins())})
    if len(targets) > 1:
        raise InputError(
            f"several packages register the type {kind}; set type to one of {', '.join(targets)}"
        )
    return targets[0]


def _plugins() -> list[tuple[str, str]]:
    """The name and the `module:Class` of each connector that another package registers."""
    # A scan reads a file of every package. Installing one changes the time of its folder.
    return _scanned(tuple((path, os.path.getmtime(path)) for path in sys.path if os.path.exists(path)))


@lru_cache(1)
def _scanned(_cache_key: object) -> list[tuple[str, str]]:
    from importlib import metadata  # Slow to import.

    entries = metadata.entry_points(group=GROUP)
    return [(each.name, each.value) for each in entries if not (each.dist and each.dist.name == "fedmerge")]

"""Imports the objects that a user names as `module:name`."""

import importlib
import sys
from pathlib import Path
from typing import Any

_PROJECT = Path(__file__).parents[2]
_OWN_PACKAGES = (Path(__file__).parents[1].name, "tasks")


def make_importable(folder: Path) -> None:
    """Add the folder to `sys.path`, normally after the installed packages."""
    if str(folder) in sys.path:
        return
    clashes = any(_holds(folder, name) for name in _OWN_PACKAGES) and folder != _PROJECT
    if clashes:  # The user's own module of that name must come before this project's.
        sys.path.insert(0, str(folder))
    else:
        sys.path.append(str(folder))


def import_name(module: str, name: str) -> Any:
    """Import a module and return one of its attributes."""
    imported = importlib.import_module(module)
    is_ours = Path(getattr(imported, "__file__", None) or "").parent.parent == _PROJECT
    if module in _OWN_PACKAGES and is_ours and not hasattr(imported, name):
        raise ImportError(f"here `{module}` is a package of fedmerge's; give your module another name")
    return getattr(imported, name)


def _holds(folder: Path, module: str) -> bool:
    return (folder / f"{module}.py").is_file() or (folder / module / "__init__.py").is_file()

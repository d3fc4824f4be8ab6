import importlib
import sys
from pathlib import Path

import pytest


@pytest.fixture
def module(tmp_path, monkeypatch):
    """Writes a user's module in an empty current folder, and imports it if it is new."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])

    def write(name, code, load=True):
        file = Path(f"{name.replace('.', '/')}.py")
        file.parent.mkdir(exist_ok=True)
        file.write_text(code)
        importlib.invalidate_caches()
        return importlib.import_module(name.removesuffix(".__init__")) if load else None

    yield write
    for name, loaded in list(sys.modules.items()):
        if str(getattr(loaded, "__dict__", {}).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]

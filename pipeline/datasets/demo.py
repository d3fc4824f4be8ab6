"""The demo dataset: docstrings of installed libraries, read without importing them."""

import ast
import importlib.util
import re
import sys
import sysconfig
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path

_PACKAGES = ("numpy", "scipy", "pyarrow")
_SKIPPED = {"test", "tests", "idle_test", "site-packages", "dist-packages", "pydoc_data"}
_SEE_ALSO = re.compile(r"^See [Aa]lso\n-+\n(.*?)(?=^\S[^\n]*\n-{3,}$|\Z)", re.DOTALL | re.MULTILINE)
_FEWEST_WORDS, _FEWEST_LINKS = 8, 3


@dataclass(frozen=True)
class Demo:
    texts: dict[str, str]
    sources: dict[str, str]
    queries: dict[str, str]
    relevant: dict[str, list[str]]


def versions() -> str:
    return " ".join([sys.version, *map(metadata.version, _PACKAGES)])


@cache
def demo() -> Demo:
    made, links, by_name = Demo({}, {}, {}, {}), {}, defaultdict(list)
    for source, id, docstring in _docstrings():
        text = _SEE_ALSO.sub("", docstring).encode(errors="replace").decode()
        if id not in made.texts and len(text.split()) >= _FEWEST_WORDS:
            made.texts[id], made.sources[id] = text, source
            by_name[id.rpartition(".")[2]].append(id)
            heads = re.findall(
                r"^(\S.*?)(?: :.*|: .*)?$", "".join(_SEE_ALSO.findall(docstring)), re.MULTILINE
            )
            links[id] = re.findall(r"[\w.]*\w", re.sub(r":\w+:", "", " ".join(heads)))
    for id, names in links.items():
        found = {_resolve(name, id, by_name[name.rpartition(".")[2]]) for name in names} - {"", id}
        if len(found) >= _FEWEST_LINKS:
            made.queries[id] = " ".join(made.texts[id].partition("\n\n")[0].split())
            made.relevant[id] = [id, *sorted(found)]
    return made


def _resolve(name: str, origin: str, candidates: list[str]) -> str:
    """Resolve a "See Also" name to the object nearest `origin` whose path has every part of the name."""
    parts, home = set(name.split(".")), origin.split(".")
    fitting = [
        id for id in candidates if parts <= set(id.split(".")) and id.split(".")[0] in (home[0], *parts)
    ]
    return max(fitting, key=lambda id: (len(set(home) & set(id.split("."))), -id.count(".")), default="")


def _docstrings() -> Iterator[tuple[str, str, str]]:
    specs = filter(None, map(importlib.util.find_spec, _PACKAGES))
    roots = {spec.name: Path(str(spec.origin)).parent for spec in specs}
    for source, root in (roots | {"stdlib": Path(sysconfig.get_path("stdlib"))}).items():
        folders = [path for path in root.iterdir() if path.name not in _SKIPPED]
        for path in sorted(
            [*root.glob("*.py"), *(file for folder in folders for file in folder.glob("**/*.py"))]
        ):
            parts = path.relative_to(root).with_suffix("").parts
            if _SKIPPED.isdisjoint(parts):
                for id, docstring in _objects(_parse(path), ".".join([source, *parts])):
                    yield source, id, docstring


def _parse(path: Path) -> list[ast.stmt]:
    with warnings.catch_warnings(action="ignore"):
        try:
            return ast.parse(path.read_bytes()).body
        except (SyntaxError, ValueError):
            return []


def _objects(body: list[ast.stmt], prefix: str) -> Iterator[tuple[str, str]]:
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and not node.name.startswith("_"):
            yield f"{prefix}.{node.name}", ast.get_docstring(node) or ""
        if isinstance(node, ast.ClassDef):
            yield from _objects(node.body, f"{prefix}.{node.name}")

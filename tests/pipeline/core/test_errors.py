"""Every exception of the project has one root."""

import ast
import builtins
from pathlib import Path

import fedmerge

PROJECT = Path(fedmerge.__file__).parents[1]


def test_no_exception_class_stands_outside_the_tree():
    builtin = {name for name in vars(builtins) if name.endswith(("Error", "Exception"))}
    files = [
        file for folder in ("pipeline", "fedmerge", "tasks") for file in (PROJECT / folder).rglob("*.py")
    ]
    texts = (text for file in files if "Error" in (text := file.read_text()) or "Exception" in text)
    classes = [node for text in texts for node in ast.parse(text).body if isinstance(node, ast.ClassDef)]
    bases = {node.name: set(map(ast.unparse, node.bases)) for node in classes}
    assert [name for name, own in bases.items() if own and own <= builtin] == ["FedmergeError"]

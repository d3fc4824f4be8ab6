"""A user's tree of categories, and the reader of its file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from ...core.errors import InputError
from ...datasets.category_file import category_rows
from ...datasets.formats.pairs import Note
from ...datasets.side_files import ReadsFile

_LEVEL_SEPARATOR = re.compile(r"[/>]")
_NAME_SEPARATOR = re.compile(r"[,;\n]")
_MAX_LEVELS = 20


@dataclass(eq=False)
class Category:
    """A category's path from the root, its own words, and the collections that the user put in it.

    `collections` maps each collection's name to the file and line where it was given.
    """

    path: str = ""
    words: list[str] = field(default_factory=list)
    collections: dict[str, str] = field(default_factory=dict)
    children: dict[str, "Category"] = field(default_factory=dict)

    def walk(self) -> Iterator["Category"]:
        """Yield this category and all below it, each before its children."""
        yield self
        for child in self.children.values():
            yield from child.walk()

    def text(self) -> str:
        """Return the words that describe it: its own, or those of its descendants if it has none."""
        return " ".join(self.words or filter(None, (child.text() for child in self.children.values())))

    def child(self, name: str) -> "Category":
        """Return the subcategory with this name, ignoring case. Add it if it is new."""
        path = f"{self.path}/{name}" if self.path else name
        return self.children.setdefault(name.casefold(), Category(path))


class UsesCategories(ReadsFile):
    """A method whose `file` gives a tree of categories. Without a file, it clusters its own."""

    file: str = ""

    def check(self) -> None:
        self.require(not self.file or Path(self.file).is_file(), "name an existing file, with file=PATH")
        _ = self.tree  # A faulty file is refused before any work is done.

    @cached_property
    def tree(self) -> Category | None:
        """The root of the user's categories, or None if there is no file."""
        return read_categories(Path(self.file), self.encoding) if self.file else None

    def note_file(self, note: Note) -> None:
        read_categories(Path(self.file), self.encoding, note)


def read_categories(path: Path, encoding: str = "", note: Note = lambda text: None) -> Category:
    """Read a tree from a table or from nested JSON, and return its root."""
    root = Category()
    placements: dict[str, Category] = {}
    for where, record in category_rows(path, encoding, note):
        category = _category_at(root, record["topic"], where)
        category.words += record.get("words", "").split()
        for name in filter(None, map(str.strip, _NAME_SEPARATOR.split(record.get("collections", "")))):
            if placements.setdefault(name, category) is not category:
                raise InputError(f"{where}: {name} is already in {placements[name].path}; give it one topic")
            category.collections[name] = where
    if not placements and not root.text():
        raise InputError(f"{path}: no topic has anything in a column named words or collections")
    return root


def _category_at(root: Category, written: str, where: str) -> Category:
    names = [" ".join(name.split()) for name in _LEVEL_SEPARATOR.split(written) if name.strip()]
    if not names:
        raise InputError(f"{where}: the row has no topic; write its whole path, as in Science/Physics")
    if len(names) > _MAX_LEVELS:
        raise InputError(f"{where}: the topic is more than {_MAX_LEVELS} levels deep")
    category = root
    for name in names:
        category = category.child(name)
    return category

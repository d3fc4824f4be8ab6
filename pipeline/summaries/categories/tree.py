"""A user's tree of topics, and the file that holds it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from ...core.errors import InputError
from ...core.method import Method
from ...datasets.columns import Columns
from ...datasets.formats.tables import read_table

_COLUMNS = Columns(
    "",
    {
        "topic": "topic topics category categories path",
        "words": "words word keywords keyword terms term probes",
        "collections": "collections collection sources source",
    },
    ("topic",),
)
_BETWEEN_LEVELS = re.compile(r"[/>]")
_BETWEEN_NAMES = re.compile(r"[,;\n]")
_MOST_LEVELS = 20


@dataclass(eq=False)
class Category:
    """A topic's path from the root, its own words, and the collections that the user put in it.

    `collections` gives for each name the file and line that hold it.
    """

    path: str = ""
    words: list[str] = field(default_factory=list)
    collections: dict[str, str] = field(default_factory=dict)
    children: dict[str, "Category"] = field(default_factory=dict)

    def walk(self) -> Iterator["Category"]:
        """This topic and all below it, each before its children."""
        yield self
        for child in self.children.values():
            yield from child.walk()

    def text(self) -> str:
        """The words that tell it from its siblings: its own, or those below it if it has none."""
        return " ".join(self.words or filter(None, (child.text() for child in self.children.values())))

    def child(self, name: str) -> "Category":
        """The subtopic of that name in any case, which is added if it is new."""
        path = f"{self.path}/{name}" if self.path else name
        return self.children.setdefault(name.casefold(), Category(path))


class UsesCategories(Method):
    """A method whose `file` holds a tree of topics. Without one it clusters its own."""

    file: str = ""

    def check(self) -> None:
        self.require(not self.file or Path(self.file).is_file(), "name an existing file, with file=PATH")
        _ = self.tree  # A faulty file is refused before any work is done.

    @cached_property
    def tree(self) -> Category | None:
        """The root of the user's topics, if there are any."""
        return read_categories(Path(self.file)) if self.file else None


def read_categories(path: Path) -> Category:
    """The root of the tree in a table with the columns `topic`, and `words` or `collections` or both."""
    records = read_table(path, _COLUMNS, "")
    if records is None:
        raise InputError(f"{path}: expected a header with the columns topic, and words or collections")
    root = Category()
    homes: dict[str, Category] = {}
    for number, record in records:
        where = f"{path}, line {number}"
        topic = _topic_at(root, record["topic"], where)
        topic.words += record.get("words", "").split()
        for name in filter(None, map(str.strip, _BETWEEN_NAMES.split(record.get("collections", "")))):
            if homes.setdefault(name, topic) is not topic:
                raise InputError(f"{where}: {name} is already in {homes[name].path}; give it one topic")
            topic.collections[name] = where
    if not homes and not root.text():
        raise InputError(f"{path}: no topic has anything in a column named words or collections")
    return root


def _topic_at(root: Category, written: str, where: str) -> Category:
    names = [" ".join(name.split()) for name in _BETWEEN_LEVELS.split(written) if name.strip()]
    if not names:
        raise InputError(f"{where}: the row has no topic; write its whole path, as in Science/Physics")
    if len(names) > _MOST_LEVELS:
        raise InputError(f"{where}: the topic is more than {_MOST_LEVELS} levels deep")
    topic = root
    for name in names:
        topic = topic.child(name)
    return topic

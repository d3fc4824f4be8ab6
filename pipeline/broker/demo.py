"""The demo federation: one SQLite full-text table for each library's docstrings."""

import sqlite3
from contextlib import closing
from pathlib import Path

from ..core.files import replacing
from ..datasets.demo import demo

_DATABASE = "docs.db"
_SOURCE = """
[[source]]
name = "{0}"
type = "sqlite"
path = "{1}"
table = "{0}"
title_field = "title"
"""


def write_demo_federation(path: Path) -> None:
    """Write the federation file, and its database beside it."""
    made = demo()
    sources = sorted(set(made.sources.values()))
    with closing(sqlite3.connect(":memory:")) as database:
        for source in sources:
            database.execute(f"CREATE VIRTUAL TABLE {source} USING fts5(title, text, tokenize=porter)")
            rows = [(id, text) for id, text in made.texts.items() if made.sources[id] == source]
            database.executemany(f"INSERT INTO {source} VALUES (?, ?)", rows)
        database.commit()
        with replacing(path.with_name(_DATABASE)) as stream:
            stream.write(database.serialize())
    entries = "".join(_SOURCE.format(source, _DATABASE) for source in sources)
    with replacing(path) as stream:
        stream.write(f"version = 1\n{entries}".encode())

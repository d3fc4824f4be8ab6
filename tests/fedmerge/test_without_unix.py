"""The broker works without the modules and functions that only Unix has."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

FEDERATION = """
[[source]]
name = "notes"
type = "folder"
path = "notes"

[[source]]
name = "tickets"
type = "sqlite"
path = "tickets.db"
table = "tickets"

[[source]]
name = "shelf"
type = "python"
search = "shelf:search"
"""

SHELF = """
def search(query, k):
    books = [{"id": f"book{n}", "text": f"the disk of the library, volume {n}"} for n in range(5)]
    return [book for book in books if set(query.split()) & set(book["text"].split())][:k]
"""

PROGRAM = """
import os, signal, sys

for module in "fcntl resource termios pwd grp".split():
    sys.modules[module] = None
for name in (
    "fork forkpty register_at_fork getuid geteuid getgid getegid fchmod fchown chown killpg setsid getpgid "
    "mkfifo pread pwrite sched_getaffinity O_NOFOLLOW O_DIRECTORY O_CLOEXEC"
).split():
    vars(os).pop(name, None)
for name in "pthread_sigmask pthread_kill alarm setitimer SIGALRM SIGHUP SIGKILL SIGPIPE SIGUSR1".split():
    vars(signal).pop(name, None)

import fedmerge

for _ in range(2):  # The second broker reads the samples and the index that the first one stored.
    with fedmerge.Broker("federation.toml") as broker:
        broker.sample()
        print(*sorted({hit.source for hit in broker.search("disk", k=20).hits}))
"""


@pytest.mark.slow
def test_the_broker_imports_samples_and_searches(tmp_path):
    (tmp_path / "notes").mkdir()
    for number in range(5):
        (tmp_path / "notes" / f"{number}.txt").write_text(f"the disk is full, says note {number}")
    with closing(sqlite3.connect(tmp_path / "tickets.db")) as database, database:
        database.execute("create virtual table tickets using fts5(text)")
        rows = [(f"replace the disk in rack {number}",) for number in range(5)]
        database.executemany("insert into tickets values (?)", rows)
    (tmp_path / "shelf.py").write_text(SHELF)
    (tmp_path / "federation.toml").write_text(FEDERATION)
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}

    done = subprocess.run(
        [sys.executable, "-c", PROGRAM], cwd=tmp_path, env=environment, capture_output=True, text=True
    )

    assert done.stdout == "notes shelf tickets\n" * 2, done.stderr
    assert len(list(tmp_path.glob("data/artifacts/sample/*/manifest.json"))) == 3
    assert not [path for path in tmp_path.rglob("*.lock") if not path.name.startswith(".tantivy")]

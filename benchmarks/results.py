"""Measure the tables of docs/results again, and rewrite them in their pages.

python -m benchmarks.results [TABLE...] --data FOLDER

A page holds each table between the lines `<!-- table: NAME -->` and `<!-- end of table -->`.
The tables themselves are defined in tables.py.
"""

import argparse
import os
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from benchmarks.datasets import Data
from benchmarks.tables import TABLES, Rows, Table
from pipeline.core.errors import InputError
from pipeline.core.files import replacing

PAGES = Path(__file__).parents[1] / "docs" / "results"


def markdown(rows: Rows) -> str:
    """Format rows as a Markdown table. Floats get three decimals, and missing cells stay empty."""
    columns = list(dict.fromkeys(column for row in rows for column in row))
    lines = [list(map(_cell, columns)), *([_cell(row.get(column)) for column in columns] for row in rows)]
    header, *body = (f"| {' | '.join(line)} |\n" for line in lines)
    return "".join([header, "|---" * len(columns) + "|\n", *body])


def _cell(value: object) -> str:
    if value is None:
        return ""
    return f"{value:.3f}" if isinstance(value, float) else str(value).replace("|", r"\|")


def locate(name: str, page: Path) -> tuple[str, str, str]:
    """Split a page into the text before a table, the table, and the text after it."""
    text = page.read_text(encoding="utf-8") if page.is_file() else ""
    start, end = f"<!-- table: {name} -->", "<!-- end of table -->"
    found = re.search(rf"{re.escape(start)}\n((?:(?!<!-- table: ).)*?){end}", text, re.DOTALL)
    if not found or text.count(start) != 1:
        raise InputError(f"{page} must hold the line {start} once, followed by the line {end}")
    return text[: found.start(1)], found[1], text[found.end(1) :]


def choose(names: Sequence[str], tables: Mapping[str, Table]) -> list[Table]:
    """Find the tables with these names or on these pages. Without names, choose all."""
    known = dict.fromkeys([*tables, *(table.page for table in tables.values())])
    for name in names:
        if name not in known:
            raise InputError(f"there is no table or page {name}; choose from: {', '.join(known)}")
    return [table for table in tables.values() if not names or {table.name, table.page} & set(names)]


def regenerate(tables: Sequence[Table], data: Data, pages: Path) -> list[Table]:
    """Measure the tables that can run, and return them. No page changes until all are measured."""
    runnable = []
    for table in tables:
        locate(table.name, pages / f"{table.page}.md")
        if missing := table.missing(data):
            print(f"skipped {table.name}: it needs {'; '.join(missing)}", file=sys.stderr)
        else:
            runnable.append(table)
    measured = {}
    for table in runnable:
        print(f"measuring {table.name}", file=sys.stderr)
        started = _cpu_seconds()
        measured[table.name] = markdown(table.measure(data))
        print(f"measured {table.name} in {_cpu_seconds() - started:.0f} s of CPU", file=sys.stderr)
    for table in runnable:
        page = pages / f"{table.page}.md"
        before, _, after = locate(table.name, page)
        with replacing(page) as stream:
            stream.write(f"{before}\n{measured[table.name]}\n{after}".encode())
    return runnable


def _cpu_seconds() -> float:
    """The CPU time of this process and its finished children."""
    return sum(os.times()[:4])


def listing(tables: Sequence[Table]) -> str:
    """List the tables with their pages, rough costs and collections."""
    lines = [f"{'table':<14}{'page':<9}{'CPU minutes':>11}  collections"]
    lines += [f"{t.name:<14}{t.page:<9}{t.minutes:>11.1f}  {' '.join(t.collections)}" for t in tables]
    return "\n".join([*lines, f"{'in all':<23}{sum(table.minutes for table in tables):>11.1f}"])


def main(argv: Sequence[str] | None = None) -> None:
    """Regenerate or list the tables that the command line names."""
    parser = argparse.ArgumentParser(description="Measure the tables of docs/results and rewrite them.")
    parser.add_argument("tables", nargs="*", metavar="TABLE", help="a table or a page; unset, all tables")
    parser.add_argument("--data", type=Path, default="collections", help="the folder of the collections")
    parser.add_argument("--cache", type=Path, default="data/results", help="the artifacts that tables share")
    parser.add_argument("--embedder", default="", help="the name or folder of all-MiniLM-L6-v2")
    parser.add_argument("--pages", type=Path, default=PAGES, help="the folder of the pages to rewrite")
    parser.add_argument("--list", action="store_true", help="list the tables and their cost; measure nothing")
    options = parser.parse_args(argv)
    try:
        tables = choose(options.tables, TABLES)
        if options.list:
            print(listing(tables))
            return
        data = Data(options.data.resolve(), options.cache.resolve(), options.embedder)
        written = regenerate(tables, data, options.pages)
    except InputError as error:
        raise SystemExit(f"error: {error}") from None
    if not written:
        raise SystemExit("error: no table could be measured; docs/results/index.md says what each needs")
    print(f"rewrote {', '.join(table.name for table in written)}")


if __name__ == "__main__":
    main()

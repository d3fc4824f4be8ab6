"""Formats rows as plain text, CSV, Markdown, HTML and LaTeX, and escapes users' text in each."""

import csv
import html
import io
import re
from collections.abc import Sequence
from typing import Any

from .latex_text import escaped

Rows = list[dict[str, Any]]
_STYLES = {"change": "+.1%", "p": ".2g", "share_searched": ".1%", "share_sampled": ".1%"}
_STYLES |= dict.fromkeys(("collections", "results", "downloads", "baseline downloads", "bytes"), ".1f")
_STYLES |= dict.fromkeys(("documents", "searches"), ".1f")
_WORDS = {*_STYLES, "wins", "ties", "losses", "queries", "likelihood", "size_error"} - {"p"}
_HEADINGS = {name: name.replace("_", " ").capitalize() for name in _WORDS} | {"seed_sd": "Seed SD"}


def filled_columns(rows: Rows) -> list[str]:
    """The names of the columns that are not empty throughout."""
    return [name for name in rows[0] if any(row[name] is not None for row in rows)]


def heading(name: str) -> str:
    """A column's heading for a paper. The name of a measure stays as the user typed it."""
    return _HEADINGS.get(name, name)


def cells(rows: Rows) -> list[list[str]]:
    """The header and the formatted rows, without columns that are empty throughout."""
    names = filled_columns(rows)
    return [names, *([as_cell(name, row[name]) for name in names] for row in rows)]


def as_text(rows: Rows) -> str:
    """Aligned columns, for a terminal."""
    table = cells(rows)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    aligned = [str.ljust if isinstance(rows[0][name], str) else str.rjust for name in table[0]]
    return "\n".join(
        "  ".join(align(c, w) for c, w, align in zip(row, widths, aligned, strict=True)).rstrip()
        for row in table
    )


def as_markdown(rows: Rows) -> str:
    """A pipe table."""
    header, *body = ([re.sub(r"[\\`*_\[\]<>|&]", r"\\\g<0>", cell) for cell in row] for row in cells(rows))
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *body))


def as_html(rows: Rows, above: Sequence[str] = (), below: Sequence[str] = ()) -> str:
    """A table between lines of text, for a notebook."""
    header, *body = cells(rows)
    lines = [_html_row(header, "th"), *(_html_row(row, "td") for row in body)]
    return f"{_html_lines(above)}<table>{''.join(lines)}</table>{_html_lines(below)}"


def _html_row(row: list[str], tag: str) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"


def _html_lines(lines: Sequence[str]) -> str:
    return "".join(f"<p>{html.escape(line)}</p>" for line in lines if line)


def as_latex(rows: Rows) -> str:
    """A plain tabular environment, which needs no package."""
    table = cells(rows)
    header, *body = (" & ".join(map(escaped, row)) + r" \\" for row in table)
    return "\n".join(
        [rf"\begin{{tabular}}{{l{'r' * (len(table[0]) - 1)}}}", header, r"\hline", *body, "\\end{tabular}\n"]
    )


def as_csv(rows: Rows) -> str:
    """Format rows as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    out = io.StringIO()
    safe = (
        [f"'{v}" if isinstance(v, str) and re.match(r"\s*[=+\-@]", v) else v for v in row.values()]
        for row in rows
    )
    csv.writer(out, lineterminator="\n").writerows([list(rows[0]), *safe])
    return out.getvalue()


def as_cell(name: str, value: object) -> str:
    """Format a value in the style of the named column."""
    if isinstance(value, float):
        return format(value, _STYLES.get(name, ".4f"))
    return "" if value is None else " ".join(str(value).split())

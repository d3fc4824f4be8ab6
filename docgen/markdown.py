"""Markdown that renders alike on the site and on a code host."""

import re
from collections.abc import Iterable, Sequence

_CODE = re.compile(r"(`[^`]*`)")


def escaped(text: str) -> str:
    """Plain text with its angle brackets and asterisks escaped. Code spans are left as they are."""
    parts = _CODE.split(text)
    parts[::2] = [part.replace("<", "&lt;").replace("*", r"\*") for part in parts[::2]]
    return "".join(parts)


def one_line(text: str) -> str:
    """Escaped text without line breaks, for a table cell or a list item."""
    return escaped(" ".join(text.split()))


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table of plain text and code spans."""
    lines = ["| " + " | ".join(one_line(cell).replace("|", r"\|") for cell in row) + " |" for row in rows]
    return "\n".join(["| " + " | ".join(header) + " |", "|---" * len(header) + "|", *lines])


def described(name: str, text: str | None) -> str:
    """Return the help text of `name`. Raises ValueError if it has none, so that no page has a gap."""
    if not (text and text.strip()):
        raise ValueError(f"{name} has no help text")
    return text

"""The manual's pages, as prose and code blocks."""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]
_BLOCK = re.compile(
    r"^(?:<!-- (?P<mark>[^\n]*?) -->\n+)?```(?P<language>\w*)\n(?P<code>.*?)^```$", re.DOTALL | re.MULTILINE
)


class Block(NamedTuple):
    language: str
    code: str
    mark: str  # The text of the HTML comment before the block.


def page_id(page):
    return str(page.relative_to(ROOT))


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def is_generated(page):
    return "<!-- Generated from the code" in read(page)


def blocks(page):
    return [
        Block(found["language"], found["code"], found["mark"] or "") for found in _BLOCK.finditer(read(page))
    ]


def prose(page):
    return _BLOCK.sub("", read(page))

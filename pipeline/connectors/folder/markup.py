"""The title and the text of Markdown and reStructuredText."""

import re
import tomllib
from collections.abc import Iterator
from typing import Any

_FRONT_MATTER = re.compile(r"(---|\+\+\+)[ \t]*\r?\n(.*?)\r?\n(?:\1|\.\.\.)[ \t]*(?:\r?\n|\Z)", re.DOTALL)
_HEADING = re.compile(r"\s*(?:# (.*)|(\S.*)\n=+[ \t\r]*$)", re.MULTILINE)
_MOST_VALUES = 1000
_LONGEST_PARSED = 500_000  # docutils takes seconds for this many characters.
_NEVER = 5  # Above the level of docutils' worst message.
_ROLE = re.compile(r":[\w:.-]+:`(.*)`", re.DOTALL)


def markdown_to_text(source: str) -> tuple[str, str]:
    """The title and the text, followed by the front matter's values. Links and other markup are kept."""
    fields, body = _split_front_matter(source)
    title = fields.pop("title") if isinstance(fields.get("title"), str) else ""
    if not title:
        title, body = split_heading(body)
    return title, "\n".join([body, *_values(fields)])


def split_heading(text: str) -> tuple[str, str]:
    """The heading that opens a text, if one does, and the rest."""
    heading = _HEADING.match(text)
    if not heading:
        return "", text
    return (heading[1] or heading[2] or "").strip(), text[heading.end() :].removeprefix("\n")


def rst_to_text(source: str) -> tuple[str, str]:
    """The title and the text. Includes are ignored, and unknown directives are kept as written."""
    from docutils import frontend, nodes, utils
    from docutils.parsers.rst import Parser

    if len(source) > _LONGEST_PARSED:
        return split_heading(source)
    settings = frontend.get_default_settings(Parser)
    settings.report_level = _NEVER
    settings.halt_level = _NEVER
    settings.file_insertion_enabled = False
    settings.raw_enabled = False
    settings.syntax_highlight = "none"
    settings.line_length_limit = _LONGEST_PARSED
    tree = utils.new_document("", settings)
    Parser().parse(source, tree)
    for message in list(tree.findall(nodes.system_message)):
        message.parent.replace(message, list(message.findall(nodes.literal_block)))
    for unknown in list(tree.findall(nodes.problematic)):
        unknown.parent.replace(unknown, nodes.Text(_ROLE.sub(r"\1", unknown.astext())))
    title = tree.next_node(nodes.title)
    if title is None:
        return "", tree.astext()
    title.parent.remove(title)
    return title.astext(), tree.astext()


def _split_front_matter(source: str) -> tuple[dict[str, Any], str]:
    """Separate the YAML front matter from the text. A block that is not valid stays in the text."""
    block = _FRONT_MATTER.match(source)
    if not block:
        return {}, source
    import yaml

    try:
        # The base loader makes only strings, lists and tables.
        fields = tomllib.loads(block[2]) if block[1] == "+++" else yaml.load(block[2], yaml.BaseLoader)
    except (yaml.YAMLError, tomllib.TOMLDecodeError):
        return {}, source
    return (fields, source[block.end() :]) if isinstance(fields, dict) else ({}, source)


def _values(fields: dict[str, Any]) -> Iterator[str]:
    """The values in front matter. Their number is limited, as YAML aliases can repeat without end."""
    waiting = list(fields.values())
    for _ in range(_MOST_VALUES):
        if not waiting:
            return
        value = waiting.pop(0)
        if isinstance(value, dict | list):
            waiting.extend(value.values() if isinstance(value, dict) else value)
        else:
            yield str(value)

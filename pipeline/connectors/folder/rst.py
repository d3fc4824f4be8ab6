"""The title and the text of reStructuredText."""

import re

from ..page_text import split_heading

_LONGEST_PARSED = 500_000  # docutils takes seconds for this many characters.
_NEVER = 5  # Above the level of docutils' worst message.
_ROLE = re.compile(r":[\w:.-]+:`(.*)`", re.DOTALL)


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

"""The text that a person reads in an HTML or Markdown page: its main content, with its paragraphs.

Only what a page itself marks as a menu, a footer or the like is left out. Guessing from the density of text
would drop the tables, signatures and lists of links that reference manuals consist of.
"""

import html
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import compress
from typing import TYPE_CHECKING, Any, NamedTuple

from lxml import etree

if TYPE_CHECKING:
    from markdown_it import MarkdownIt
    from markdown_it.token import Token


def _names(names: str) -> frozenset[str]:
    return frozenset(names.split())


_INLINE = _names(
    "a abbr acronym b bdi bdo big cite code del dfn em font i ins kbd mark nobr q s samp small span strike "
    "strong sub sup time tt u var wbr"
)
_HEADINGS = _names("h1 h2 h3 h4 h5 h6")
_PREFORMATTED = _names("pre listing xmp textarea")
_PARAGRAPHS = _HEADINGS | _PREFORMATTED | _names("p blockquote table dl figure hr section article main")
_LINES = _names(
    "address aside br caption center dd details div dt fieldset figcaption footer form header legend li nav "
    "ol option summary tr ul"
)
_SEPARATORS = ("", " ", "\n", "\n\n")
_GAPS = dict.fromkeys(_INLINE, 0) | dict.fromkeys(_LINES, 2) | dict.fromkeys(_PARAGRAPHS, 3)
"""The index in `_SEPARATORS` of what stands around an element. Any other element has a space."""
_HIDDEN = _names("script style template iframe svg title")
_UNPARSED = _names("noframes noembed")

_FURNITURE_TAGS = _names("nav button select dialog noscript search")
_FURNITURE_ROLES = _names("navigation contentinfo search menu menubar dialog")
_FURNITURE_NAMES = _names(
    "footer site-footer page-footer navheader navfooter comment-list comments-area mw-editsection"
)
_MENU_NAME = re.compile(
    r"(?:^|[-_])(?:nav\w*|(?:top|side|main)nav|menu(?:bar)?|\w*sidebar|breadcrumbs?|header|skip|pagination)"
    r"(?:$|[-_])"
)
_CONTENTS_NAMES = _names("toc table-of-contents")
_SECTION_CLASS = re.compile(r"\b(?:section|(?:ref)?sect\d|chapter)\b")
_NAMED_TAGS = _names("a details div ol p span table td ul")
_SECTIONS = ("main", "article", "section")
_QUOTATIONS = ("blockquote", "figure")
_PERMALINKS = _names("# ¶ § 🔗")
_MENU_LINK_SHARE = 0.5
_SPACES = re.compile(r"\s+")

_FRONT_MATTER = re.compile(r"(---|\+\+\+)[ \t]*\r?\n(.*?)\r?\n(?:\1|\.\.\.)[ \t]*(?:\r?\n|\Z)", re.DOTALL)
_HEADING = re.compile(r"\s*(?:# (.*)|(\S.*)\n=+[ \t\r]*$)", re.MULTILINE)
_LEADING_COMMENTS = re.compile(r"\A(?:\s*<!--.*?-->)+", re.DOTALL)
_MOST_VALUES = 1000
_MARKDOWN_TAGS = _INLINE | _PARAGRAPHS | _LINES | _names("img picture source td th")
_TAG_NAME = re.compile(r"</?([\w-]+)")
_REFERENCE = re.compile(r"(?<![\w\]])\[([^\[\]]{1,200})\]\[([^\[\]\n]{0,200})\]")
_DEFINITION = re.compile(r"^ {0,3}\[([^\[\]^\n]{1,200})\]:[ \t]*\S+[ \t]*(?:[\"'(].*)?\r?$", re.MULTILINE)
_FENCE_OR_BLOCK = re.compile(r"^ {0,3}(`{3,}|~{3,})([^`\n]*)$|\n\r?\n(?=[^\s`~])", re.MULTILINE)
_PART_CHARACTERS = 100_000
_LONGEST_COMMENT = 10_000


class _Piece(NamedTuple):
    """A run of text. `gap` is the index of the separator before it."""

    gap: int
    text: str
    in_heading: bool


class _Open(NamedTuple):
    """An element that has not ended, with the reader's counts at its start."""

    tag: str
    attributes: Mapping[str, str]
    first_piece: int
    characters: int
    linked: int


class _Reader:
    """Collects text from the parser's events. It builds no tree, so any depth of nesting works."""

    def __init__(self) -> None:
        self.title = ""
        self.pieces: list[_Piece] = []
        self.main: list[range] = []
        self.furniture: list[range] = []
        self.contents: list[range] = []
        self.banners: list[range] = []
        self.heading: range | None = None
        self._open: list[_Open] = []
        self._inside: dict[str, int] = {}
        self._data: list[str] = []
        self._gap = 0
        self._characters = 0
        self._linked = 0

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        self._flush()
        self._gap = max(self._gap, _GAPS.get(tag, 1))
        self._open.append(_Open(tag, attributes, len(self.pieces), self._characters, self._linked))
        self._inside[tag] = self._inside.get(tag, 0) + 1

    def end(self, tag: str) -> None:
        self._flush()
        if not self._open:
            return
        element = self._open.pop()
        self._inside[element.tag] -= 1
        if not self._inside[element.tag]:
            del self._inside[element.tag]
        self._gap = max(self._gap, _GAPS.get(tag, 1))
        if span := range(element.first_piece, len(self.pieces)):
            self._classify(element, span)

    def data(self, text: str) -> None:
        self._data.append(text)

    def close(self) -> None:
        self._flush()

    def _is_in(self, tags: Iterable[str]) -> bool:
        return not self._inside.keys().isdisjoint(tags)

    def _flush(self) -> None:
        if not self._data:
            return
        text = "".join(self._data)
        self._data.clear()
        if self._is_in(_HIDDEN):
            if self._open[-1].tag == "title" and "svg" not in self._inside:
                self.title = self.title or " ".join(text.split())
        elif self._is_in(_UNPARSED):  # The parser hands over their markup as text.
            self._add(html_page(re.sub(r"(?i)</?no(frames|embed)", "<div", text))[1])
        elif self._is_in(_PREFORMATTED):
            self._add(text)
        else:
            self._gap = max(self._gap, text[:1].isspace())
            self._add(" ".join(text.split()))
            self._gap = max(self._gap, text[-1:].isspace())

    def _add(self, text: str) -> None:
        if not text:
            return
        self.pieces.append(_Piece(self._gap, text, self._is_in(_HEADINGS)))
        self._gap = 0
        self._characters += len(text)
        self._linked += len(text) if "a" in self._inside else 0

    def _classify(self, element: _Open, span: range) -> None:
        tag, role = element.tag, element.attributes.get("role", "")
        names = set() if self._is_in(_PREFORMATTED) else _given_names(element)
        characters = self._characters - element.characters
        is_links = self._linked - element.linked >= _MENU_LINK_SHARE * characters
        is_margin = tag == "aside" and not role and not self._is_in(_SECTIONS)
        if tag == "main" or role == "main":
            self.main.append(span)
        elif tag == "h1":
            self.heading = self.heading or span
        elif role == "doc-toc" or (is_links and names & _CONTENTS_NAMES):
            self.contents.append(span)
        elif role == "banner" or (tag == "header" and not self._is_in(_SECTIONS)):
            self.banners.append(span)
        elif (
            tag in _FURNITURE_TAGS
            or role in _FURNITURE_ROLES
            or (tag == "footer" and not self._is_in(_QUOTATIONS))
            or (tag == "a" and len(span) == 1 and self.pieces[-1].text in _PERMALINKS)
            or names & _FURNITURE_NAMES
            or (is_links and (is_margin or role == "complementary" or any(map(_MENU_NAME.search, names))))
        ):
            self.furniture.append(span)

    def within(self, spans: Iterable[range]) -> list[bool]:
        """Whether each piece is in one of the spans."""
        marks = [False] * len(self.pieces)
        for span in spans:
            marks[span.start : span.stop] = [True] * len(span)
        return marks

    def joined(self, kept: Sequence[bool]) -> str:
        """The text of the pieces that are kept, with the widest separator between each two."""
        parts = [""]
        gap = 0
        for piece, is_kept in zip(self.pieces, kept, strict=True):
            gap = max(gap, piece.gap)
            if not is_kept:
                continue
            if gap > 1:
                parts[-1] = parts[-1].rstrip()
            parts += (_SEPARATORS[gap], piece.text.lstrip("\r\n") if gap > 1 else piece.text)
            gap = 0
        return "".join(parts).strip()


def _given_names(element: _Open) -> set[str]:
    """The element's classes and id. A section's id repeats its heading, which may well be "Navigation"."""
    if element.tag not in _NAMED_TAGS or not element.attributes:
        return set()
    classes = element.attributes.get("class", "").lower()
    id = "" if _SECTION_CLASS.search(classes) else element.attributes.get("id", "").lower()
    return {*classes.split(), id}


def _read(markup: str) -> _Reader:
    reader = _Reader()
    if markup.strip():
        parser = etree.HTMLParser(target=reader, encoding="utf-8", huge_tree=True)
        etree.fromstring(markup.replace("\0", " ").encode(errors="replace"), parser)
    return reader


def _main_content(page: _Reader) -> list[bool]:
    """Which pieces to keep. If only headings would be left, the page is an index, and keeps its links."""
    pieces = page.pieces
    everything = [True] * len(pieces)
    in_main = page.within(page.main) if page.main else everything
    marks = zip(pieces, page.within(page.furniture), page.within(page.banners), strict=True)
    bare = [not (furniture or (banner and not piece.in_heading)) for piece, furniture, banner in marks]
    bare_main = [is_bare and is_main for is_bare, is_main in zip(bare, in_main, strict=True)]
    in_contents = page.within(page.contents)
    body = [kept and not listed for kept, listed in zip(bare_main, in_contents, strict=True)]

    def size(kept: list[bool]) -> int:
        return sum(len(piece.text) for piece in compress(pieces, kept) if not piece.in_heading)

    if size(body) < size(in_contents):  # The table of contents is what this page is for.
        body = bare_main
    return next(filter(size, (body, in_main if page.main else bare, bare, everything)), body)


def html_page(markup: str) -> tuple[str, str]:
    """The title and the main content of a page. Without a `<title>`, its first `<h1>` is the title."""
    page = _read(markup)
    kept = _main_content(page)
    heading = [is_kept and at in (page.heading or ()) for at, is_kept in enumerate(kept)]
    return page.title or _SPACES.sub(" ", page.joined(heading)), page.joined(kept)


def html_fragment(markup: str) -> str:
    """All the text of a piece of HTML, with its paragraphs."""
    fragment = _read(markup)
    return fragment.joined([True] * len(fragment.pieces))


def markdown_page(source: str) -> tuple[str, str]:
    """The title and the rendered text, followed by the front matter's values."""
    fields, body = _split_front_matter(source)
    title = fields.pop("title") if isinstance(fields.get("title"), str) else ""
    if not title:
        heading, rest = split_heading(_LEADING_COMMENTS.sub("", body, 1))
        if heading:
            title, body = _rendered(f"# {heading}"), rest
    return title, "\n".join([_rendered(body), *_values(fields)])


def split_heading(text: str) -> tuple[str, str]:
    """The heading that opens a text, if one does, and the rest."""
    heading = _HEADING.match(text)
    if not heading:
        return "", text
    return (heading[1] or heading[2] or "").strip(), text[heading.end() :].removeprefix("\n")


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


def _rendered(source: str) -> str:
    """The text that rendered Markdown shows, with the descriptions of its images."""
    from markdown_it.common.utils import normalizeReference

    # Only a link's text is kept, so any address will do, also for a link that lacks its definition.
    labels = [text for text, label in _REFERENCE.findall(source) if not label] + _DEFINITION.findall(source)
    references = {normalizeReference(label): {"href": "", "title": ""} for label in labels}
    rendered = (_markdown_parser().render(part, {"references": references}) for part in _parts(source))
    return "\n\n".join(filter(None, map(html_fragment, rendered)))


def _parts(source: str) -> Iterator[str]:
    """Cut long Markdown between blocks, because the parser needs many times the memory of its input."""
    start = 0
    fence = ""
    for found in _FENCE_OR_BLOCK.finditer(source):
        if found[1] and not fence:
            fence = found[1]
        elif found[1]:
            fence = "" if found[1].startswith(fence) and not found[2].strip() else fence
        elif not fence and found.end() - start > _PART_CHARACTERS:
            recent = source[max(found.end() - _LONGEST_COMMENT, start) : found.end()]
            if recent.rfind("<!--") <= recent.rfind("-->"):
                yield source[start : found.end()]
                start = found.end()
    yield source[start:]


@cache
def _markdown_parser() -> "MarkdownIt":
    from markdown_it import MarkdownIt

    parser = MarkdownIt("commonmark", {"maxNesting": 100}).enable(["table", "strikethrough"])
    parser.add_render_rule("html_inline", _inline_html)
    parser.add_render_rule("image", _image)
    parser.render("*a*")  # Its rules are compiled at the first use, which is not safe in two threads.
    return parser


def _inline_html(renderer: Any, tokens: Sequence["Token"], at: int, *_: Any) -> str:
    """Keep `List<String>` and `<file>` as text. A browser would hide them as unknown tags."""
    content = tokens[at].content
    name = _TAG_NAME.match(content)
    return html.escape(content) if name and name[1].lower() not in _MARKDOWN_TAGS else content


def _image(renderer: Any, tokens: Sequence["Token"], at: int, *rest: Any) -> str:
    return html.escape(renderer.renderInlineAsText(tokens[at].children, *rest))

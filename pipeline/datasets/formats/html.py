"""The readable text of an HTML page."""

from lxml import etree

_INLINE = frozenset(
    "a abbr acronym b bdi bdo big cite code del dfn em font i ins kbd mark nobr q s samp small span strike "  # noqa: SIM905
    "strong sub sup time tt u var wbr".split()
)
_HIDDEN = frozenset({"script", "style", "template", "iframe"})
_RAW = frozenset({"noframes", "noembed"})
"""Elements whose markup the parser hands over as text."""


class _Reader:
    """Collects text from the parser's events. It builds no tree, so any depth of nesting works."""

    def __init__(self, outermost: bool) -> None:
        self.title: list[str] = []
        self.text: list[str] = []
        self._outermost = outermost
        self._targets = [self.text]

    def start(self, tag: str, attributes: object) -> None:
        target = self._targets[-1]
        if tag not in _INLINE:
            target.append(" ")
        if tag in _HIDDEN or tag in _RAW:
            target = []
        elif tag == "title" and not self.title:
            target = self.title
        self._targets.append(target)

    def end(self, tag: str) -> None:
        inside = self._targets.pop() if len(self._targets) > 1 else []
        if tag in _RAW and self._outermost:
            self._targets[-1].extend(_read("".join(inside), outermost=False).text)
        if tag not in _INLINE:
            self._targets[-1].append(" ")

    def data(self, text: str) -> None:
        self._targets[-1].append(text)

    def close(self) -> None:
        pass


def html_to_text(markup: str) -> tuple[str, str]:
    """Extract a page's title and its readable text."""
    reader = _read(markup, outermost=True)
    return _joined(reader.title), _joined(reader.text)


def _read(markup: str, outermost: bool) -> _Reader:
    reader = _Reader(outermost)
    if markup.strip():
        parser = etree.HTMLParser(target=reader, encoding="utf-8", huge_tree=True)
        etree.fromstring(markup.replace("\0", " ").encode(errors="replace"), parser)
    return reader


def _joined(parts: list[str]) -> str:
    return " ".join("".join(parts).split())

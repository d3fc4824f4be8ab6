"""The server's HTML pages, and the addresses that they link to."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib import resources
from typing import Any, Self
from urllib.parse import urlencode

import jinja2
from starlette.datastructures import QueryParams

from fedmerge.broker import Hit
from pipeline.connectors.urls import is_web_address
from pipeline.core.method import parse_value

_DEFAULT_K = 10


@dataclass(frozen=True)
class Search:
    """What a request asks for. With no sources, the selector chooses."""

    query: str = ""
    sources: tuple[str, ...] = ()
    k: int = _DEFAULT_K
    offset: int = 0

    @classmethod
    def read(cls, parameters: QueryParams) -> Self:
        """From a URL's parameters. Raises InputError if a number is none."""
        return cls(
            parameters.get("q", "").strip(),
            tuple(parameters.getlist("source")),
            parse_value(parameters.get("k", str(_DEFAULT_K)), int, "k"),
            parse_value(parameters.get("offset", "0"), int, "offset"),
        )

    @property
    def sized(self) -> bool:
        """Whether links and the form must carry `k`."""
        return self.k != _DEFAULT_K

    def page_at(self, offset: int) -> str:
        """The address of this search's page that starts at `offset`."""
        return "/?" + urlencode({"q": self.query, "source": self.sources} | self._range(offset), doseq=True)

    def link_to(self, hit: Hit) -> str:
        """The address that opens a hit: its own if a browser will follow that, else that of its text."""
        if is_web_address(hit.url):
            return hit.url
        document = {"source": hit.source, "id": hit.id, "q": self.query}
        return "/document?" + urlencode(document | self._range(self.offset))

    def _range(self, offset: int) -> dict[str, int]:
        size = {"k": self.k} if self.sized else {}
        return size | ({"offset": offset} if offset > 0 else {})


def render(name: str, **values: Any) -> str:
    """The page of the template `<name>.html`, in which every value is text."""
    return _TEMPLATES.get_template(name).render(values)


def _pieces(text: str, spans: Iterable[tuple[int, int]]) -> Iterator[tuple[str, bool]]:
    """The text in order, each piece with whether it is a match."""
    done = 0
    for start, end in spans:
        yield text[done:start], False
        yield text[start:end], True
        done = end
    yield text[done:], False


def _template(name: str) -> str:
    return resources.files(__package__).joinpath(f"{name}.html").read_text(encoding="utf-8")


_TEMPLATES = jinja2.Environment(loader=jinja2.FunctionLoader(_template), autoescape=True)
_TEMPLATES.globals["pieces"] = _pieces

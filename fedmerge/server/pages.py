"""The server's HTML pages, and the translation between searches and URLs."""

from collections.abc import Iterable, Iterator, Sequence
from importlib import resources
from typing import Any
from urllib.parse import urlencode

import jinja2
from starlette.datastructures import QueryParams

from fedmerge.broker import Hit
from pipeline.connectors.urls import is_web_address
from pipeline.core.method import parse_value
from pipeline.core.request import SearchRequest

SEARCH_PARAMETERS = ("q", "k", "offset", "source")
DOCUMENT_PARAMETERS = ("id", *SEARCH_PARAMETERS)


def read_request(parameters: QueryParams) -> SearchRequest:
    """The search that a URL's parameters ask for. Raises InputError if `k` or `offset` is not a number."""
    return SearchRequest(
        parameters.get("q", "").strip(),
        parse_value(parameters.get("k", str(SearchRequest.k)), int, "k"),
        sources=tuple(parameters.getlist("source")) or None,
        offset=parse_value(parameters.get("offset", "0"), int, "offset"),
    )


def unknown_parameters(parameters: QueryParams, known: Sequence[str]) -> list[str]:
    """A note that names the parameters which the route does not read, if there are any."""
    unknown = ", ".join(repr(name) for name in parameters if name not in known)
    taken = ", ".join(known) or "none"
    return [f"unknown parameters were ignored: {unknown}; this route takes {taken}"] if unknown else []


def page_address(search: SearchRequest, offset: int) -> str:
    """The address of the search's page that starts at `offset`."""
    parameters = {"q": search.text, "source": search.sources or ()}
    return "/?" + urlencode(parameters | _range(search, offset), doseq=True)


def hit_address(search: SearchRequest, hit: Hit) -> str:
    """The address that opens a hit: its own if a browser will follow that, else that of its text."""
    if is_web_address(hit.url):
        return hit.url
    document = {"source": hit.source, "id": hit.id, "q": search.text}
    return "/document?" + urlencode(document | _range(search, search.offset))


def _range(search: SearchRequest, offset: int) -> dict[str, int]:
    size = {"k": search.k} if search.k != SearchRequest.k else {}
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
_TEMPLATES.globals.update(
    pieces=_pieces, page_address=page_address, hit_address=hit_address, default_k=SearchRequest.k
)

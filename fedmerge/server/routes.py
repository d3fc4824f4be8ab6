"""The routes of the JSON API and of the search page."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from fedmerge.broker import Broker, Reply, SearchFailed
from fedmerge.server.access import holds_token, names_this_machine
from fedmerge.server.pages import (
    DOCUMENT_PARAMETERS,
    SEARCH_PARAMETERS,
    hit_address,
    read_request,
    render,
    unknown_parameters,
)
from pipeline.broker.admission import BUSY, in_turn, is_busy
from pipeline.broker.reply import reply_as_json
from pipeline.core.errors import DocumentUnavailable, InputError, SourceError
from pipeline.core.filters import SORTED_RESULTS
from pipeline.core.request import SearchRequest
from pipeline.core.source import Document

_Handler = Callable[[Request], Response]
_HEADERS = {
    "content-security-policy": "default-src 'none'; style-src 'unsafe-inline'; form-action 'self'",
    "referrer-policy": "no-referrer",
    "x-content-type-options": "nosniff",
}
_FAULTS = (InputError, SearchFailed, SourceError)
_HIGHLIGHTED_CHARACTERS = 200_000


def application(broker: Broker, token: str = "", local_name: str = "") -> Starlette:
    """The server of a broker.

    Args:
        broker: What answers.
        token: If given, every route but /health needs it.
        local_name: If given, requests must be addressed to this name or to loopback, so that another site
            cannot reach the server by rebinding its own name.
    """
    gate = _Gate(token, local_name)
    api = _Api(broker)
    pages = _Pages(broker)

    def health(request: Request) -> Response:
        return api.health(in_full=gate.admits(request))

    routes = [
        gate.route("/", pages.search),
        gate.route("/document", pages.document),
        gate.route("/api/search", api.search),
        gate.route("/api/document", api.document),
        gate.route("/api/sources", api.sources, instant=True),
        gate.route("/health", health, public=True, instant=True),
    ]
    return Starlette(routes=routes)


@dataclass(frozen=True, repr=False)
class _Gate:
    """What every request passes before its handler."""

    token: str
    local_name: str

    def admits(self, request: Request) -> bool:
        return not self.token or holds_token(request.headers.get("authorization", ""), self.token)

    def route(self, path: str, handler: _Handler, public: bool = False, instant: bool = False) -> Route:
        """An `instant` handler asks no source, so it runs on the event loop and never waits for a turn."""

        async def guarded(request: Request) -> Response:
            response = await self._answer(request, handler, public, instant)
            response.headers.update(_HEADERS)
            return response

        return Route(path, guarded)

    async def _answer(self, request: Request, handler: _Handler, public: bool, instant: bool) -> Response:
        if self.local_name and not names_this_machine(request.headers.get("host", ""), self.local_name):
            return PlainTextResponse(
                "Invalid host header; use localhost, or set a token to allow other host names",
                400,
            )
        if not public and not self.admits(request):
            return _challenge(request)
        if is_busy() and not instant:
            return _unavailable(BUSY)
        try:
            return handler(request) if instant else await in_turn(partial(handler, request))
        except asyncio.CancelledError:
            return _unavailable("the server is stopping")
        except _FAULTS as error:
            return JSONResponse(_explained(error), _status(error))


@dataclass(frozen=True)
class _Api:
    """The JSON routes. The gate answers for what they raise."""

    broker: Broker

    def search(self, request: Request) -> Response:
        search = read_request(request.query_params)
        reply = _search(self.broker, search, request)
        answer = reply_as_json(reply)
        for plain, hit in zip(answer["hits"], reply.hits, strict=True):
            for fields, each in zip((plain, *plain["copies"]), (hit, *hit.copies), strict=True):
                fields["link"] = hit_address(search, each, from_page=False)
        return JSONResponse(answer)

    def document(self, request: Request) -> Response:
        search = read_request(request.query_params)
        document = _document(self.broker, search, request.query_params.get("id", ""))
        return JSONResponse(
            {"source": request.query_params["source"]}
            | asdict(document)
            | _notes(request, DOCUMENT_PARAMETERS)
        )

    def sources(self, request: Request) -> Response:
        return JSONResponse({"sources": self.broker.sources} | _notes(request, ()))

    def health(self, in_full: bool) -> Response:
        sources = self.broker.health()
        failing = any(source["resting"] or source["cause"] for source in sources.values())
        status = {"status": "degraded" if failing else "ok"}
        return JSONResponse(status | {"sources": sources} if in_full else status)


@dataclass(frozen=True)
class _Pages:
    """The HTML routes."""

    broker: Broker

    def search(self, request: Request) -> Response:
        search = SearchRequest(request.query_params.get("q", ""))
        try:
            search = read_request(request.query_params, syntax=True)
            reply = _search(self.broker, search, request) if search.text else None
        except _FAULTS as error:
            return self._fault(request, search, error)
        return self._page(request, "search", search, reply=reply)

    def document(self, request: Request) -> Response:
        query = request.query_params.get("q", "")
        try:
            search = read_request(request.query_params)
            document = _document(self.broker, search, request.query_params.get("id", ""))
        except _FAULTS as error:
            return self._fault(request, SearchRequest(query), error)
        return self._page(
            request,
            "document",
            SearchRequest(query, syntax=search.syntax),
            document=document,
            source=request.query_params["source"],
            notes=unknown_parameters(request.query_params, DOCUMENT_PARAMETERS),
            title_matches=self.broker.matches(query, document.title, syntax=search.syntax),
            text_matches=self.broker.matches(
                query, document.text[:_HIGHLIGHTED_CHARACTERS], syntax=search.syntax
            ),
        )

    def _fault(self, request: Request, search: SearchRequest, error: Exception) -> Response:
        return self._page(request, "search", search, _status(error), **_explained(error))

    def _page(
        self, request: Request, name: str, search: SearchRequest, status: int = 200, **values: Any
    ) -> Response:
        # The form shows the filters as they were typed, so that a mistake in one can be corrected.
        page = render(name, search=search, typed=request.query_params, sources=self.broker.sources, **values)
        return HTMLResponse(page, status)


def _search(broker: Broker, search: SearchRequest, request: Request) -> Reply:
    if not search.text:
        raise InputError("the parameter q is missing or empty; give a query, as in ?q=disk")
    reply = broker.search(search)
    return replace(reply, notes=unknown_parameters(request.query_params, SEARCH_PARAMETERS) + reply.notes)


def _notes(request: Request, known: Sequence[str]) -> dict[str, list[str]]:
    """The `notes` of a route that has them only when a parameter is unknown."""
    notes = unknown_parameters(request.query_params, known)
    return {"notes": notes} if notes else {}


def _document(broker: Broker, search: SearchRequest, id: str) -> Document:
    if not search.sources or len(search.sources) != 1 or not id:
        raise InputError("give the parameters source and id, once each")
    source = search.sources[0]
    try:
        return broker.fetch(source, id)
    except DocumentUnavailable:
        if not search.text:
            raise
    # Some sources hand out only recent hits, so an old link must find its document again.
    depth = max(search.offset + search.k, SORTED_RESULTS if search.sort == "date" else 0)
    broker.search(search.text, depth, [source], filters=search.filters, syntax=search.syntax)
    return broker.fetch(source, id)


def _challenge(request: Request) -> Response:
    if request.url.path.startswith("/api/"):
        refusal = {"error": "give the server's token as Authorization: Bearer <token>"}
        return JSONResponse(refusal, 401, {"www-authenticate": "Bearer"})
    advice = "Sign in with any user name, and the server's token as the password."
    return PlainTextResponse(advice, 401, {"www-authenticate": 'Basic realm="fedmerge"'})


def _unavailable(why: str) -> Response:
    return JSONResponse({"error": why}, 503, {"retry-after": "1"})


def _explained(error: Exception) -> dict[str, Any]:
    failures = {"failures": error.failures} if isinstance(error, SearchFailed) else {}
    return {"error": str(error)} | failures


def _status(error: Exception) -> int:
    if isinstance(error, InputError):
        return 400
    return 404 if isinstance(error, DocumentUnavailable) else 502

"""A source that searches through a tool of an MCP server."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from multiprocessing.util import Finalize
from typing import TYPE_CHECKING, Any

from ...core.errors import DocumentUnavailable, QueryRefused, SourceError, TooLarge
from ...core.notes import mark_partial, note
from ...core.source import Document
from ..base import Hits, LiveSource, Setup
from ..http.client import one_line
from ..http.json_paths import at
from .arguments import Tool, fetch_arguments, id_arguments, search_arguments, tool_named
from .options import NEEDS_EXTRA, OPTIONS, check_mcp_options, secrets_in_args
from .results import MADE_ID, Answer

if TYPE_CHECKING:
    from .session import Session

_USUAL_FETCH = "fetch"


class McpSource(LiveSource):
    """See docs/mcp.md for what is read from the tools' schemas and results where an option is not set."""

    options = OPTIONS
    takes_words = False
    rate_limit = 20

    def __init__(self, name: str, setup: Setup) -> None:
        secrets = {*setup.secrets, *secrets_in_args(setup.options.get("args", []))}
        super().__init__(name, replace(setup, secrets=tuple(sorted(secrets, key=len, reverse=True))))
        self._session = _session(self.given | {"timeout": self.timeout}, setup)
        self._can_fetch = False
        if self._session:
            # Unlike weakref.finalize, this also runs when one of Luigi's forked workers ends.
            Finalize(self, self._session.close, exitpriority=0)

    @classmethod
    def check_options(cls, options: Mapping[str, Any]) -> None:
        """Refuse a server that is named twice or not at all, and paths and patterns that cannot work."""
        check_mcp_options(options)

    def prepare(self) -> None:
        """Start the session."""
        self._server.tools(lambda: self.timeout)

    def hits(self, query: str, words: list[str], k: int) -> Hits:
        """What the search tool gives for the text as it was typed."""
        with self._in_few_words():
            schemas = self._server.tools(self.seconds_left)
            tool = tool_named(self.given["tool"], schemas, "arguments", self.given["arguments"])
            fetch = self._fetch_tool(schemas)
            self._can_fetch = fetch is not None
            answer = self._call(tool, search_arguments(tool, query, k), SourceError)
            hits = answer.hits(id_arguments(fetch) if fetch else [])
        for text in answer.notes:
            note(self._quotable(text))
        mark_partial(self._quotable(answer.why_partial))
        return hits, answer.total

    def document(self, id: str) -> Document:
        """From the fetch tool, or the text that came with the hit, or the resource that the hit links to."""
        if id.startswith(MADE_ID):
            return super().document(id)
        with self._in_few_words():
            if fetch := self._fetch_tool(self._server.tools(self.seconds_left)):
                return self._fetched(fetch, id)
            hit = self.recent(id)
            if hit.get("text") or not hit.get("url"):
                return super().document(id)
            return self._resource(id, hit)

    def close(self) -> None:
        """End the session, and the server if it is a child."""
        if self._session:
            self._session.close()

    @property
    def _server(self) -> "Session":
        if not self._session:
            raise SourceError(NEEDS_EXTRA)
        return self._session

    @contextmanager
    def _in_few_words(self) -> Iterator[None]:
        try:
            yield
        except SourceError as error:
            raise type(error)(self._quotable(str(error)), retry_after=error.retry_after) from None

    def _quotable(self, words: str) -> str:
        """A server's words may be of any length, and must lose their secrets before they are cut."""
        return one_line(self._hidden(words))

    def _whole_text(self, hit: Mapping[str, Any]) -> str:
        is_extract = self._can_fetch and not hit.get("id", "").startswith(MADE_ID)
        return "" if is_extract else str(hit.get("text", ""))

    def _fetch_tool(self, schemas: Mapping[str, Any]) -> Tool | None:
        name = self.given["fetch_tool"]
        if "fetch_tool" not in self.setup.options:
            is_usual = at(schemas.get(_USUAL_FETCH), "properties.id") is not None
            is_wanted = self.given["fetch_arguments"] or self.given["fetch_fields"]
            name = _USUAL_FETCH if is_usual or is_wanted else ""
        return tool_named(name, schemas, "fetch_arguments", self.given["fetch_arguments"]) if name else None

    def _call(self, tool: Tool, arguments: dict[str, Any], failure: type[SourceError]) -> Answer:
        answer = Answer(self._server.call(tool.name, arguments, self.seconds_left), self.given)
        if answer.result.get("isError"):
            raise failure(f"the tool says: {' '.join(answer.texts) or 'it failed'}")
        return answer

    def _fetched(self, fetch: Tool, id: str) -> Document:
        """All the pieces, from a tool that takes `offset` and gives `next_offset` as fedmerge's does."""
        arguments = fetch_arguments(fetch, id)
        if "offset" in fetch.properties and (longest := fetch.maximum("length")):
            arguments.setdefault("length", longest)
        text = ""
        while True:
            piece = self._piece(fetch, arguments)
            text += piece["text"]
            if len(text.encode(errors="replace")) > self.given["max_bytes"]:
                raise DocumentUnavailable(
                    f"it is larger than {self.given['max_bytes']} bytes; raise max_bytes"
                )
            if not (piece["text"] and piece.get("next_offset") and "offset" in fetch.properties):
                title = piece.get("title") or self.recent(id).get("title", "")
                return Document(id, text, title, piece.get("is_extract") is True)
            arguments["offset"] = piece["next_offset"]

    def _piece(self, fetch: Tool, arguments: dict[str, Any]) -> dict[str, Any]:
        try:
            return self._call(fetch, arguments, DocumentUnavailable).piece()
        except (QueryRefused, TooLarge) as error:  # One document must not fail a whole sample.
            raise DocumentUnavailable(str(error)) from None

    def _resource(self, id: str, hit: Mapping[str, Any]) -> Document:
        """The resource's text; for one that the server does not give, the hit's snippet."""
        try:
            contents = self._server.read(hit["url"], self.seconds_left)
        except DocumentUnavailable:
            return super().document(id)
        blocks = [{"type": "resource", "resource": content} for content in contents]
        answer = Answer({"content": blocks}, self.given | {"fetch_fields": {}})
        return Document(id, answer.piece()["text"], hit["title"])


def _session(options: Mapping[str, Any], setup: Setup) -> "Session | None":
    """None without the SDK, which each search then reports."""
    try:
        from .session import Session
    except ImportError:
        return None
    return Session(options, setup.folder.absolute())

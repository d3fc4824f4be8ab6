"""The source classes of release 0.1, built on today's connectors. Only the alias table leads here."""

import threading
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from pathlib import Path
from typing import Any, ClassVar

from .broker import federation
from .connectors import elasticsearch, feed, json, meilisearch, python, solr, source, sqlite, tantivy
from .connectors.base import Answer, Connector, Hits, Setup
from .connectors.folder.connector import Folder
from .connectors.http.base import HttpConnector
from .connectors.options import REQUIRED
from .connectors.postgres.connector import Postgres
from .core.errors import DocumentUnavailable
from .core.request import SearchRequest
from .core.source import Document

_SHARED_METHODS = ("page", "page_at", "request", "expand", "rows", "open_index")
"""Those that the old classes and the connectors both have, under one name."""


class LiveSource(source.LiveSource):
    """A source whose subclass overrides `hits` and `document`. Its connector calls back into those."""

    options: ClassVar[dict[str, Any]] = {}
    rate_limit: ClassVar[float] = 0
    _kind: ClassVar[type[Connector]] = Connector

    def __init_subclass__(cls, connector: type[Connector] | None = None) -> None:
        if connector:
            cls._kind = connector
            cls.rate_limit = connector.rate_limit
            cls.options = {
                key: option.kind if option.default is REQUIRED else option.default
                for key, option in connector.declared_options().items()
            }
            for name in _SHARED_METHODS:
                if hasattr(connector, name):
                    setattr(cls, name, _forwarding(connector, name))

    def __init__(self, name: str, setup: Setup) -> None:
        self.given = self.options | dict(setup.options)
        self.analyzer = setup.analyzer
        self.lock = threading.RLock()
        self.connector = self._kind.__new__(self._kind)
        calls_back = {
            method: getattr(self, method) for method in _SHARED_METHODS if hasattr(self._kind, method)
        }
        vars(self.connector).update(
            calls_back, search=self._search_request, fetch=self.document, open=self.prepare
        )
        self._pass_on_options()
        super().__init__(name, setup, self.connector)
        self.given |= {key: value for key, value in vars(self.connector).items() if self._is_option(key)}

    def hits(self, query: str, words: list[str], k: int) -> Hits:
        """The best k hits as dicts, and the count of all matches."""
        self._pass_on_options()
        answer: Any = self._kind.search(self.connector, SearchRequest(query, k, keywords=words))
        return (list(answer.hits), answer.total) if isinstance(answer, Answer) else (list(answer), None)  # type: ignore[arg-type]

    def document(self, id: str) -> Document:
        """The document with this id."""
        self._pass_on_options()
        if (found := self._kind.fetch(self.connector, id)) is None:
            raise DocumentUnavailable("no such document")
        return found if isinstance(found, Document) else Document(id, found)

    def prepare(self) -> None:
        """Slow set-up."""
        self._kind.open(self.connector)

    def recent(self, id: str) -> dict[str, Any]:
        """The hit with this id in a recent search; empty if there is none."""
        hit = self.connector.recent_hit(id)
        return dict(vars(hit)) if hit else {}

    def seconds_left(self) -> float:
        """How long the request under way may still take."""
        return self.connector.seconds_left()

    def _search_request(self, request: SearchRequest) -> Answer:
        return Answer(*self.hits(request.text, list(request.keywords), request.k))

    def _is_option(self, key: str) -> bool:
        return not key.startswith("_") and key not in (
            *_SHARED_METHODS,
            "search",
            "fetch",
            "open",
            "search_",
            "fetch_",
        )

    def _pass_on_options(self) -> None:
        """A subclass may change `given` at any time."""
        attributes = {key: option.attribute for key, option in self._kind.declared_options().items()}
        for key, value in self.given.items():
            if key in attributes or not hasattr(Connector, key):
                vars(self.connector)[attributes.get(key, key)] = value


def _forwarding(connector: type[Connector], name: str) -> Callable[..., Any]:
    method = getattr(connector, name)

    @wraps(method)
    def forward(self: LiveSource, *arguments: Any, **keywords: Any) -> Any:
        return method(self.connector, *arguments, **keywords)

    return forward


class HttpSource(LiveSource, connector=HttpConnector):
    """A source behind HTTP, whose subclass reads one page of results."""


class JsonSource(HttpSource, connector=json.Json):
    """A JSON search API."""


class FeedSource(HttpSource, connector=feed.Feed):
    """An RSS or Atom search."""


class Elasticsearch(JsonSource, connector=elasticsearch.Elasticsearch):
    """An Elasticsearch index."""


class Solr(JsonSource, connector=solr.Solr):
    """A Solr core."""


class Meilisearch(JsonSource, connector=meilisearch.Meilisearch):
    """A Meilisearch index."""


class TantivySource(LiveSource, connector=tantivy.Tantivy):
    """A tantivy index."""


class FolderSource(LiveSource, connector=Folder):
    """A folder of files."""


class CallableSource(LiveSource, connector=python.Python):
    """Python functions."""


class SqliteSource(LiveSource, connector=sqlite.Sqlite):
    """An SQLite FTS5 table."""


class PostgresSource(LiveSource, connector=Postgres):
    """A PostgreSQL table."""


class Federation(federation.Federation):
    """A federation whose sources open as the classes above, where there is one for their type."""

    def open(self, name: str) -> source.LiveSource:
        """A source, ready to search."""
        if not (old := _BY_CONNECTOR.get(self.connector(name))):
            return super().open(name)
        opened = old(name, self.setup(name))
        opened.start()
        return opened


_BY_CONNECTOR = {
    old._kind: old
    for old in list(globals().values())
    if isinstance(old, type) and issubclass(old, LiveSource)
}


def load_federation(path: Path) -> Federation:
    """Read and check a federation file."""
    loaded = federation.load_federation(path)
    return Federation(**{field.name: getattr(loaded, field.name) for field in fields(loaded)})

"""The class of each `type` of source. They are imported a group at a time, as some are slow to load."""

from ..core.errors import InputError, SourceError, unknown_name
from .base import Hits, LiveSource, Pages, Setup

_Classes = dict[str, type[LiveSource]]


def source_class(entry_type: str) -> type[LiveSource]:
    """The class of a source with this `type`. Raises InputError if there is none."""
    known: _Classes = {}
    for group in (_databases, _local, _remote):
        known |= group()
        if entry_type in known:
            return known[entry_type]
    raise unknown_name("type", entry_type, known)


def _databases() -> _Classes:
    from .postgres.connector import PostgresSource
    from .sqlite import SqliteSource

    return {"sqlite": SqliteSource, "postgres": PostgresSource}


def _local() -> _Classes:
    from . import tantivy as local

    return {"folder": local.FolderSource, "tantivy": local.TantivySource, "python": local.CallableSource}


def _remote() -> _Classes:
    from . import elasticsearch, feed, json, mediawiki, meilisearch, solr, typesense
    from . import html as html_source
    from .mcp import connector as mcp_source

    return {
        "json": json.JsonSource,
        "feed": feed.FeedSource,
        "html": html_source.HtmlSource,
        "elasticsearch": elasticsearch.Elasticsearch,
        "opensearch": elasticsearch.Elasticsearch,
        "solr": solr.Solr,
        "meilisearch": meilisearch.Meilisearch,
        "typesense": typesense.Typesense,
        "mediawiki": mediawiki.MediaWiki,
        "mcp": mcp_source.McpSource,
    }


class _Unopened(LiveSource):
    """Stands in for a source that could not be made, and gives the cause to every search."""

    options = {}

    def __init__(self, name: str, setup: Setup, error: Exception) -> None:
        super().__init__(name, setup)
        self._cause = f"cannot be opened: {type(error).__name__}: {error}"

    def hits(self, query: str, words: list[str], k: int) -> Hits:
        raise SourceError(self._cause)

    def pages(self) -> Pages:
        raise SourceError(self._cause)


def open_source(kind: type[LiveSource], name: str, setup: Setup) -> LiveSource:
    """A source, prepared as far as its timeout allows. Only an InputError is raised."""
    try:
        source = kind(name, setup)
    except InputError:
        raise
    except Exception as error:
        return _Unopened(name, setup, error)
    source.get_ready()
    return source

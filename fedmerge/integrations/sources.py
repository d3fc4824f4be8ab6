"""A framework's retriever as a source, called or awaited as its caller was."""

import asyncio
import os
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable
from concurrent.futures import CancelledError
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from pipeline.connectors.base import DEADLINE, TOO_LATE
from pipeline.connectors.results import as_hit
from pipeline.core.errors import QueryRefused, SourceError
from pipeline.core.filters import Filters, passes
from pipeline.core.source import text_digest

_ABANDONED = "the caller's event loop cancelled the search"
_STARTING_A_LOOP = threading.Lock()


@dataclass(frozen=True)
class Call:
    """One search: what its framework hands on to each retriever, and its event loop if it is async."""

    request: Any = None
    loop: asyncio.AbstractEventLoop | None = None
    filters: Filters = field(default_factory=dict)


CALL: ContextVar[Call] = ContextVar("call")


class Wrapped(ABC):
    """A framework's retriever, as a source. In each method, `request` is None for a sampling probe."""

    def __init__(self, name: str, retriever: Any, date_key: str) -> None:
        self.name = name
        self._date_key = date_key
        self.retriever = retriever
        self.sampling_loop: asyncio.AbstractEventLoop | None = None
        self._is_async_only = False

    @abstractmethod
    def retrieve(self, query: str, request: Any) -> Iterable[Any]:
        """The retriever's results. Raises NotImplementedError if it can only be awaited."""

    @abstractmethod
    async def aretrieve(self, query: str, request: Any) -> Iterable[Any]:
        """The same, awaited. Raises NotImplementedError if it cannot be."""

    @abstractmethod
    def hit(self, result: Any) -> dict[str, Any]:
        """A result's `text`, `score`, `metadata` and `original`, and the `identity` that its copies share."""

    @property
    def blocks_the_loop(self) -> bool:
        """Whether awaiting the retriever would run its synchronous code on the event loop."""
        return False

    def __call__(self, query: str, k: int) -> list[dict[str, Any]]:
        """As many hits as the retriever is set to give. Its ids may be missing or clash, so none is used."""
        hits: dict[str, dict[str, Any]] = {}
        filters = CALL.get(Call()).filters
        for hit in map(self.hit, self._results(query)):
            id = text_digest(f"={hit['identity']}")
            # The broker takes one URL for one document, whatever `shared_ids` says of other sources.
            hit |= {"id": id, "url": f"fedmerge://{id}", "date": hit["metadata"].get(self._date_key)}
            # Copies of one text may differ in their metadata, so one that fails must not hide the others.
            if id not in hits or (filters and not passes(as_hit(hits[id], self.name), filters)):
                hits[id] = hit
        return list(hits.values())

    def _results(self, query: str) -> Iterable[Any]:
        call = CALL.get(Call(loop=self.sampling_loop))
        if self._is_async_only:
            return self._awaited(query, call)
        if call.loop and not self.blocks_the_loop:
            with suppress(NotImplementedError):
                return self._awaited(query, call)
        try:
            return self.retrieve(query, call.request)
        except NotImplementedError:
            results = self._awaited(query, call)
            self._is_async_only = True
            return results

    def _awaited(self, query: str, call: Call) -> Iterable[Any]:
        """An async client belongs to the loop that first used it, so the caller's is preferred."""
        with _STARTING_A_LOOP:
            loop = call.loop or _spare_loop(os.getpid())
        if loop.is_closed():
            raise QueryRefused(_ABANDONED)
        future = asyncio.run_coroutine_threadsafe(self.aretrieve(query, call.request), loop)
        try:
            return future.result(max(DEADLINE.get() - time.monotonic(), 0))
        except CancelledError:
            raise QueryRefused(_ABANDONED) from None  # Which does not count against the retriever.
        except TimeoutError:
            if future.cancel():
                raise SourceError(TOO_LATE) from None
            raise


@cache
def _spare_loop(process: int) -> asyncio.AbstractEventLoop:
    """One lasting loop for each process, on which synchronous calls await async-only retrievers."""
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="fedmerge-retrievers", daemon=True).start()
    return loop

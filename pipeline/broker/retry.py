"""A source wrapped for long jobs: within a rate limit, waiting out brief faults, and resumable."""

import json
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from ..core.errors import DocumentUnavailable, SourceError
from ..core.files import replacing
from ..core.source import Document, Results, Source

T = TypeVar("T")
_TRIES = 3
_LONGEST_WAIT = 120
_USUAL_WAIT = 0.2
_JOURNAL_FORMAT = 2
_FORMAT_WITH_ANY_PROBES = 1


class Patient(Source):
    """Keeps to `rate_limit` requests a second, and tries a failed request again."""

    def __init__(self, source: Source, rate_limit: float) -> None:
        super().__init__(source.name)
        self._source = source
        self._gap = 1 / rate_limit if rate_limit else 0
        self._next = 0.0

    def close(self) -> None:
        """Close the source behind it."""
        self._source.close()

    def _search(self, query: str, k: int) -> Results:
        results = self._ask(lambda: self._usable(self._source.search(query, k)))
        self._next += self._gap * max(len(results.requests) - 1, 0)  # A planned query sent several at once.
        return results

    def _usable(self, results: Results) -> Results:
        """What a long job finds is stored, so a partial answer counts as a failure."""
        if results.partial:
            raise SourceError(f"the answer is partial: {results.partial}")
        return results

    def _fetch(self, id: str) -> Document:
        return self._ask(lambda: self._source.fetch(id))

    def _ask(self, request: Callable[[], T], tries: int = _TRIES) -> T:
        time.sleep(max(self._next - time.monotonic(), 0))
        self._next = time.monotonic() + self._gap
        try:
            return request()
        except DocumentUnavailable:
            raise
        except SourceError as error:
            if tries == 1 or (error.retry_after or 0) > _LONGEST_WAIT:
                raise SourceError(f"source {self.name}: {error}") from None
            time.sleep(error.retry_after or _USUAL_WAIT)
        return self._ask(request, tries - 1)


class Probed(Patient):
    """For sampling, where the hits of a partial answer serve as well as any. `partial` holds the reasons."""

    def __init__(self, source: Source, rate_limit: float) -> None:
        super().__init__(source, rate_limit)
        self.partial: list[str] = []

    def _usable(self, results: Results) -> Results:
        if not (results.partial and results.ids):
            return super()._usable(results)
        self.partial.append(results.partial)
        return replace(results, total=None)


class Journaled(Source):
    """Notes each answer in a file. Sampling is deterministic, so a later attempt replays them."""

    def __init__(self, source: Source, path: Path) -> None:
        super().__init__(source.name)
        self._source, self._path, entries = source, path, []
        with suppress(FileNotFoundError, ValueError), path.open() as lines:
            for line in lines:
                entries.append(json.loads(line))
        # The last search is sent again: some sources can fetch only what they have just found.
        last = max((at for at, (request, _) in enumerate(entries) if request[1] == "search"), default=0)
        self._past = deque(entries[:last])
        self._format = self._past[0][0][0] if self._past else _JOURNAL_FORMAT
        with replacing(path) as stream:
            stream.write("".join(json.dumps(entry) + "\n" for entry in self._past).encode())

    @property
    def prefers_words(self) -> bool:
        """False for a journal of release 0.2 or earlier, which replays only if any word may be a probe."""
        return bool(self._format != _FORMAT_WITH_ANY_PROBES)

    def _search(self, query: str, k: int) -> Results:
        def ask() -> dict[str, Any]:
            results = self._source.search(query, k)
            return {"ids": results.ids, "total": results.total, "identities": results.identities}

        return Results(**self._answer(["search", query, k], ask))

    def _fetch(self, id: str) -> Document:
        def ask() -> dict[str, Any]:
            with suppress(DocumentUnavailable):
                return vars(self._source.fetch(id))
            return {}

        if not (answer := self._answer(["fetch", id], ask)):
            raise DocumentUnavailable("the document cannot be fetched")
        return Document(**answer)

    def _answer(self, request: list[Any], ask: Callable[[], dict[str, Any]]) -> Any:
        request = [self._format, *request]
        if self._past and self._past[0][0] == request:
            return self._past.popleft()[1]
        answer = ask()
        with self._path.open("a") as journal:
            journal.write(json.dumps([request, answer]) + "\n")
        return answer

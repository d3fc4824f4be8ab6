"""A collection of a test corpus, presented as a source."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from ..core.arrays import Floats, Ints, Strings
from ..core.source import Document, Results, Source
from .analysis import Analyzer
from .engine import Engine
from .query_planning import SMALLEST_PAGE, Found, Planner, request_text
from .query_words import typed_words
from .snippets import snippet


class PickedIds(Sequence[str]):
    """The ids at some rows. It keeps the row numbers, so that results can be stored without any strings."""

    def __init__(self, ids: Strings, rows: Ints) -> None:
        self._ids, self.rows = ids, rows

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, position: Any) -> Any:
        return self._ids[self.rows[position]]

    def __iter__(self) -> Iterator[str]:
        return iter(self._ids.take(self.rows).tolist())


class SimulatedSource(Source):
    """A source that searches a local engine. It loads the documents' texts when they are first needed.

    Attributes:
        planner: Plans the queries to an engine that does not rank. None sends every query as it is.
    """

    def __init__(
        self,
        name: str,
        engine: Engine,
        ids: Strings,
        load_documents: Callable[[], pa.Table],
        analyzer: Analyzer,
        hide_scores: bool = False,
        snippet_words: int = 0,
    ) -> None:
        super().__init__(name)
        self._engine, self._ids, self._load, self._analyzer = engine, ids, load_documents, analyzer
        self._hide_scores, self._snippet_words = hide_scores, snippet_words
        self.planner: Planner | None = None

    def rows_of(self, documents: Sequence[Document]) -> list[int] | None:
        """Return the documents' rows, or None if any is cut short or is not from this collection.

        With the rows, a sample takes its term counts from the index instead of analysing the texts again.
        That saves about 5% of a cold experiment.
        """
        rows = [self._rows.get(document.id, -1) for document in documents]
        for row, document in zip(rows, documents, strict=True):
            if row < 0 or (document.text, document.title) != self._content(row):
                return None
        return rows

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {id: row for row, id in enumerate(self._ids.tolist())}

    @cached_property
    def _content(self) -> Callable[[int], tuple[str, str]]:
        """Return a function from a row to its text and title. Most rows are never fetched or decoded."""
        texts, titles = self._load().select(["text", "title"]).columns
        return cache(lambda row: (texts[row].as_py(), titles[row].as_py()))

    def _search(self, query: str, k: int) -> Results:
        if self.planner:
            keywords = typed_words(query, self._analyzer)
            # As with a live source, sampling gets the engine's own answer to a single word.
            if len(keywords) > 1 or (keywords and self.planner.lexicon):
                return self._planned(replace(self.planner, page=max(k, SMALLEST_PAGE)), query, keywords, k)
        return self._request(query, query, k)

    def _planned(self, planner: Planner, query: str, keywords: list[str], k: int) -> Results:
        plan = planner.plan(query, keywords)
        sent = {text: self._request(text, query, plan.depth(k)) for text in map(request_text, plan.requests)}
        self.meter.searches += len(sent) - 1
        answers = list(sent.values())
        found = {
            number: Found(list(answer.ids), answer.texts or [""] * len(answer.ids), answer.total)
            for number, answer in enumerate(answers)
        }
        ids = [found[number].ids[position] for number, position in plan.unite(found)[:k]]
        rows = np.array([self._rows[id] for id in ids], int)
        return replace(self._shown(rows, query), total=plan.total(found), requests=sent)

    def _request(self, text: str, query: str, k: int) -> Results:
        """Send `text` to the engine. As in the broker, snippets are cut for the user's whole `query`."""
        rows, scores, total = self._engine.search(self._analyzer.query(text), k)
        return self._shown(rows, query, None if self._hide_scores else scores, total)

    def _shown(
        self, rows: Ints, query: str, scores: Floats | None = None, total: int | None = None
    ) -> Results:
        ids, titles, snippets = PickedIds(self._ids, rows), None, None
        if self._snippet_words:
            shown = [self._fetch(id) for id in ids]
            titles = [document.title for document in shown]
            snippets = [
                snippet(document.text, query, self._analyzer, self._snippet_words) for document in shown
            ]
        return Results(ids, scores, total, titles, snippets)

    def _fetch(self, id: str) -> Document:
        return Document(id, *self._content(self._rows[id]))

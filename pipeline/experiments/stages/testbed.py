"""The interface to an experiment's collections, whether simulated, live or recorded."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass

import pyarrow as pa

from ...core.errors import InputError
from ...core.source import Document, Results, Source
from ...merging.costs import Cost
from ...retrieval.query_planning import DEFAULT_REQUESTS
from ...summaries.cooperation import Cooperation
from ...summaries.lexicon import Lexicon


@dataclass(frozen=True)
class AnswerFormat:
    """How collections answer queries. The defaults suit a stage that sends no query."""

    hide_scores: bool = False
    snippet_words: int = 0
    depth: int = 0
    """The results to request if a live source must be searched again before a download."""


class Testbed(ABC):
    """The collections of one experiment."""

    __test__ = False

    def __init__(self) -> None:
        self._opened: dict[str, Source] = {}
        self._lexicon: Lexicon | None = None
        self._requests = DEFAULT_REQUESTS

    @abstractmethod
    def open(self, name: str) -> Source:
        """A new source, whose memory is freed with it."""

    @abstractmethod
    def true_sizes(self) -> Mapping[str, float]:
        """Documents by collection: for reports only, never for a method."""

    @abstractmethod
    def cooperation(self, model: str) -> Cooperation:
        """The collections' true statistics, to be pooled under this retrieval model."""

    @abstractmethod
    def result_columns(self, name: str, answers: Sequence[Results]) -> dict[str, pa.Array]:
        """A collection's answers one after another: `doc_id`, and perhaps `identity` and `text`."""

    def share_statistics(self) -> None:
        """From now on, engines that are opened retrieve with the statistics of all the collections."""
        raise InputError("--global-idf needs a partitioned corpus")

    def plan_with(self, lexicon: Lexicon, requests: int = DEFAULT_REQUESTS) -> None:
        """From now on, sources that are opened plan their queries with these statistics, if they must plan.

        `requests` is the budget of a simulated engine. A live source has its own.
        """
        self._lexicon = lexicon
        self._requests = requests

    def answers(self, name: str, queries: Sequence[tuple[str, str, int]]) -> list[Results]:
        """A collection's answer to each query, which is an id, a text and a depth."""
        with closing(self.open(name)) as source:
            return [source.search(text, depth) for _, text, depth in queries]

    def fetch(
        self, query: str, pairs: Sequence[tuple[str, str]], max_bytes: int | None
    ) -> list[Document | None]:
        """Download results of this query, each named by its collection and id."""
        return [self.source(name).fetch(id, max_bytes) for name, id in pairs]

    def charge_repeats(self, cost: Cost) -> None:  # noqa: B027 - only live sources are asked twice
        """Add to a query's cost the requests that `fetch` has had to send again since the last call."""

    def source(self, name: str) -> Source:
        """A source that stays open."""
        if name not in self._opened:
            self._opened[name] = self.open(name)
        return self._opened[name]

    def close(self) -> None:
        """Close the sources that stayed open."""
        while self._opened:
            self._opened.popitem()[1].close()


def text_column(answers: Sequence[Results]) -> pa.Array:
    """Each result's title and snippet."""
    return joined([answer.texts or [""] * len(answer.ids) for answer in answers])


def joined(lists: Sequence[Sequence[str]]) -> pa.Array:
    """The lists one after another."""
    return pa.array([value for values in lists for value in values], pa.string())

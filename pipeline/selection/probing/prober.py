"""Requests that a selector sends to every collection before it chooses."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError, SourceError
from ...core.source import Results
from ...retrieval.analysis import Analyzer

Send = Callable[[Sequence[tuple[str, str]], int], Sequence[Results | SourceError]]
"""From pairs of a collection and a query, and a depth, to the outcome of each, all in one round."""


class Prober:
    """Asks every collection, for one query. A selector with `Need.PROBES` finds it at `request.prober`.

    A collection whose probe fails, or that lacks what the selector reads, cannot be ranked. It is searched
    in addition to those that the selector chooses.

    Attributes:
        collections: The names, in the order of every answer.
        analyzer: Turns text into terms, also where there are no samples.
        answers: Every answer so far.
        sent: The number of probes so far, answered or not.
        unranked: Why, for each collection that cannot be ranked.
    """

    def __init__(self, collections: Sequence[str], send: Send, analyzer: Analyzer) -> None:
        self.analyzer = analyzer
        self.answers: list[Results] = []
        self.sent = 0
        self.unranked: dict[str, str] = {}
        self.collections = collections
        self._send = send

    def search(self, queries: Sequence[str], depth: int) -> list[list[Results]]:
        """One round: for each plain-text query, each collection's best `depth`; none where it failed."""
        if isinstance(queries, str) or depth < 1:
            raise InputError("a selector probes with a list of queries, and a depth of at least 1")
        pairs = [(name, query) for query in queries for name in self.collections]
        self.sent += len(pairs)
        outcomes = zip(pairs, self._send(pairs, depth), strict=True)
        answers = [self._taken(name, outcome) for (name, _), outcome in outcomes]
        count = len(self.collections)
        return [answers[start : start + count] for start in range(0, len(answers), count)]

    def hit_counts(self, queries: Sequence[str]) -> Floats:
        """One round: a row for each query, of how many of each collection's documents match it."""
        counts = np.zeros((len(queries), len(self.collections)))
        for row, answers in enumerate(self.search(queries, 1)):
            for column, (name, answer) in enumerate(zip(self.collections, answers, strict=True)):
                if answer.total is None and len(answer.ids):
                    self.unranked.setdefault(name, "no hit count")
                counts[row, column] = answer.total or len(answer.ids)
        return counts

    def texts(self, query: str, depth: int) -> list[list[str]]:
        """One round: for each collection, the title and snippet of each of its best `depth` results."""
        [answers] = self.search([query], depth)
        shown = [answer.texts or [] for answer in answers]
        for name, answer, texts in zip(self.collections, answers, shown, strict=True):
            if len(answer.ids) and not any(texts):
                self.unranked.setdefault(name, "no titles or snippets")
        return shown

    def _taken(self, name: str, outcome: Results | SourceError) -> Results:
        if isinstance(outcome, SourceError):
            self.unranked.setdefault(name, f"a probe failed: {outcome}")
            return Results([])
        if outcome.partial:
            self.unranked.setdefault(name, f"a probe's answer was partial: {outcome.partial}")
        self.answers.append(outcome)
        return outcome


def unranked_notes(unranked: dict[str, str]) -> list[str]:
    """A note for each reason why collections could not be ranked."""
    names_by_reason = defaultdict(list)
    for name, reason in unranked.items():
        names_by_reason[reason].append(name)
    return [
        f"asked without being ranked ({reason}): {', '.join(names)}"
        for reason, names in names_by_reason.items()
    ]

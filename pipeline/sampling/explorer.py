"""Cached probes and downloads, for the samplers that choose among deep result lists."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import TypeVar

from ..core.errors import DocumentUnavailable
from ..core.source import Document
from .base import FRUITLESS_PROBES, Probe, Probing, Sample

T = TypeVar("T")
Terms = tuple[str, ...]
_SCOUTED_DOCUMENTS = 20


class Explorer:
    """Sends probes and downloads documents for samplers that choose among results. It caches both.

    The probe strategy learns words from every download, even from those that do not join the sample.
    """

    def __init__(self, probing: Probing, depth: int) -> None:
        self.probing = probing
        self.depth = depth
        self.lists: dict[Terms, Probe] = {}
        sample = probing.sample
        self._known = Sample(sample.analyzer, probes=sample.probes, prefers_words=sample.prefers_words)
        self.words: Iterator[str] = probing.words(self._known)
        self._documents: dict[str, Document | None] = {}
        self._identities: dict[str, str] = {}
        self._found_by: dict[str, str] = {}
        self._last_word = ""

    def terms(self, query: str) -> Terms:
        """Return the query's terms. Queries with the same terms have the same results."""
        return self._known.analyzer.query(query).terms

    def ask(self, word: str) -> Probe:
        """Return the results of a query, and send it only if they are not cached."""
        terms = self.terms(word)
        if terms not in self.lists:
            results = self.probing.probe(word, self.depth)
            probe = self.lists[terms] = self.probing.sample.probes[-1]
            self._identities.update(zip(probe.ids, results.identities or probe.ids, strict=True))
            self._found_by.update(dict.fromkeys(probe.ids, word))
            self._last_word = word
            self.probing.sample.listed.update(probe.ids)
        return self.lists[terms]

    def scout(self) -> None:
        """Download one result of each of the first probes, so that the strategy has words to choose from."""
        fruitless_probes = 0
        for word in self.words:
            new = [id for id in self.ask(word).ids if id not in self._documents]
            is_useful = bool(new and self.download(self.pick(new)))
            fruitless_probes = 0 if is_useful else fruitless_probes + 1
            if len(self._known.documents) >= _SCOUTED_DOCUMENTS or fruitless_probes >= FRUITLESS_PROBES:
                return

    def pick(self, items: Sequence[T]) -> T:
        """Return one of the items, chosen uniformly at random."""
        return items[int(self.probing.random.integers(len(items)))]

    def download(self, id: str) -> Document | None:
        """Return a document from one of the result lists, or None if it is unavailable."""
        if id not in self._documents:
            document = self._fetch(id)
            if document is None and self._found_by[id] != self._last_word:
                # Some sources can fetch only what they have just found.
                self._last_word = self._found_by[id]
                self.probing.source.search(self._last_word, self.depth)
                document = self._fetch(id)
            self._documents[id] = document
            if document:
                self._known.add(document, self.identity(id))
        return self._documents[id]

    def identity(self, id: str) -> str:
        """Return the key that identifies a listed document across sources."""
        return self._identities[id]

    def _fetch(self, id: str) -> Document | None:
        with suppress(DocumentUnavailable):
            return self.probing.source.fetch(id)
        return None


def complete_results(probe: Probe) -> list[str]:
    """Return the probe's results, or none if the list was cut short and so is biased by the ranking."""
    overflowed = len(probe.ids) >= probe.depth if probe.total is None else probe.total > len(probe.ids)
    return [] if overflowed else probe.ids

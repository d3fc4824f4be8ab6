"""The pool-based sampler."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import islice

from ..core.source import Document
from .base import FRUITLESS_PROBES, Drawn, Probing, Sampler
from .explorer import Explorer, Terms, complete_results

_FRUITLESS_DRAWS = 100_000


class PoolBased(Sampler):
    """Draws results from a pool of queries, with rejection sampling to give each document the same chance.

    It draws a query in proportion to its number of results, and then one of those results uniformly. The
    document is downloaded, and kept with probability 1/m, where m is the number of the pool's queries that it
    matches. A query with more than `depth` matches is left out. Most downloads are rejected, but all count as
    costs.

    The project chose the defaults and these details. The pool is the first `pool` queries of --probes, after
    20 documents have been downloaded to learn words. m counts the lists that contain the document, and the
    unsent queries that share a term with it. Once --max-probes is reached, the pool is the queries that were
    sent.
    """

    name = "pool-based"
    paper = "Bar-Yossef and Gurevich 2006"
    pool: int = 1000
    depth: int = 100

    def check(self) -> None:
        self.require(self.pool > 0 and self.depth > 0, "pool and depth must be positive")

    def draw(self, probing: Probing) -> Iterator[Drawn]:
        explorer = Explorer(probing, self.depth)
        explorer.scout()
        pool = _Pool(explorer, list(islice(explorer.words, self.pool)))
        settled: set[str] = set()
        fruitless_draws = 0
        while fruitless_draws < _FRUITLESS_DRAWS and pool.has_more_than(len(settled)):
            fruitless_draws += 1
            id = pool.candidate()
            if id is None or id in settled:
                continue
            document = explorer.download(id)
            if document is None:
                settled.add(id)
            elif probing.random.random() < 1 / pool.matches(id, document):
                settled.add(id)
                fruitless_draws = 0
                yield document, explorer.identity(id)


class _Pool:
    """The pool of queries. A query is sent when it is first drawn. Until then its list counts as full."""

    def __init__(self, explorer: Explorer, queries: list[str]) -> None:
        self._explorer = explorer
        self._results = [id for probe in explorer.lists.values() for id in complete_results(probe)]
        self._listings = Counter(self._results)
        by_terms = {explorer.terms(query): query for query in queries}
        self._unsent = {terms: query for terms, query in by_terms.items() if terms not in explorer.lists}
        self._with_term: dict[str, set[Terms]] = defaultdict(set)
        for terms in self._unsent:
            for term in terms:
                self._with_term[term].add(terms)
        self._matched: dict[str, set[Terms]] = {}
        self._fruitless_probes = 0

    def has_more_than(self, documents: int) -> bool:
        return bool(self._unsent) or len(self._listings) > documents

    def candidate(self) -> str | None:
        """Draw a position uniformly from all lists, and return its id, or None if the position is empty."""
        depth = self._explorer.depth
        places = len(self._results) + len(self._unsent) * depth
        place = int(self._explorer.probing.random.integers(places))
        if place < len(self._results):
            return self._results[place]
        query, rank = divmod(place - len(self._results), depth)
        ids = self._send(list(self._unsent)[query])
        return ids[rank] if rank < len(ids) else None

    def matches(self, id: str, document: Document) -> int:
        if id not in self._matched:
            terms = self._explorer.terms(document.content)
            self._matched[id] = {query for term in terms for query in self._with_term.get(term, ())}
        return self._listings[id] + sum(query in self._unsent for query in self._matched[id])

    def _send(self, terms: Terms) -> list[str]:
        if not self._explorer.probing.can_probe or self._fruitless_probes >= FRUITLESS_PROBES:
            self._unsent.clear()
            return []
        ids = complete_results(self._explorer.ask(self._unsent.pop(terms)))
        self._fruitless_probes = 0 if ids else self._fruitless_probes + 1
        self._results += ids
        self._listings.update(ids)
        return ids

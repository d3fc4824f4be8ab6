"""The random-walk sampler."""

from collections.abc import Iterator

from .base import FRUITLESS_PROBES, Drawn, Probing, Sampler
from .explorer import Explorer, complete_results

_FRUITLESS_STOPS = 20


class RandomWalk(Sampler):
    """Walks from document to document through shared words, and samples one at regular intervals.

    A step from document x searches for one of its terms and picks a result y, both uniformly. It moves to y
    with probability min(1, terms of x / terms of y). Under this Metropolis rule, long documents are visited
    no more often than short ones. The walk stays at x if the term has more than `depth` matches. The document
    reached after every `steps` steps is sampled. A step may cost a probe and a download.

    The project chose the form of the rule and the defaults. --probes only supplies the start of a walk. A new
    walk starts after 20 stops in a row at documents that are already sampled.
    """

    name = "random-walk"
    paper = "Bar-Yossef and Gurevich 2006"
    steps: int = 20
    depth: int = 100

    def check(self) -> None:
        self.require(self.steps > 0 and self.depth > 1, "steps must be positive, and depth above 1")

    def draw(self, probing: Probing) -> Iterator[Drawn]:
        explorer = Explorer(probing, self.depth)
        explorer.scout()
        graph = _Graph(explorer)
        taken: set[str] = set()
        for start in _starts(explorer, taken):
            for id in self._walk(graph, start, taken):
                taken.add(id)
                if document := explorer.download(id):
                    yield document, explorer.identity(id)

    def _walk(self, graph: "_Graph", id: str, taken: set[str]) -> Iterator[str]:
        fruitless_stops = 0
        while fruitless_stops < _FRUITLESS_STOPS:
            for _ in range(self.steps):
                id = graph.step(id)
            fruitless_stops += 1
            if id not in taken:
                fruitless_stops = 0
                yield id


def _starts(explorer: Explorer, taken: set[str]) -> Iterator[str]:
    """Yield a starting document from each complete result list, until the lists give nothing new."""
    fruitless_probes = 0
    scouted = [probe.word for probe in explorer.lists.values()]
    for words in (scouted, explorer.words):
        for word in words:
            size_before = len(explorer.probing.sample.documents)
            if new := [id for id in complete_results(explorer.ask(word)) if id not in taken]:
                yield explorer.pick(new)
            grew = len(explorer.probing.sample.documents) > size_before
            fruitless_probes = 0 if grew else fruitless_probes + 1
            if fruitless_probes >= FRUITLESS_PROBES:
                return


class _Graph:
    """The graph in which two documents are linked if both are in the complete result list of a term."""

    def __init__(self, explorer: Explorer) -> None:
        self._explorer = explorer
        self._words: dict[str, list[str]] = {}

    def step(self, id: str) -> str:
        explorer = self._explorer
        words = self._words_of(id)
        if not words:
            return id
        neighbours = self._results(explorer.pick(words))
        if id not in neighbours:
            return id
        proposed = explorer.pick(neighbours)
        degree = len(self._words_of(proposed))
        moves = degree and explorer.probing.random.random() < len(words) / degree
        return proposed if moves else id

    def _results(self, word: str) -> list[str]:
        """Return a word's complete results. After the probe budget is spent, only cached lists are used."""
        explorer = self._explorer
        can_ask = explorer.probing.can_probe or explorer.terms(word) in explorer.lists
        return complete_results(explorer.ask(word)) if can_ask else []

    def _words_of(self, id: str) -> list[str]:
        """Return one word for each term of the document, or none if the document is unavailable."""
        if id not in self._words:
            document = self._explorer.download(id)
            analyzer = self._explorer.probing.sample.analyzer
            words = dict.fromkeys(analyzer.words(document.content) if document else ())
            self._words[id] = list({tuple(analyzer.terms(word)): word for word in words}.values())
        return self._words[id]

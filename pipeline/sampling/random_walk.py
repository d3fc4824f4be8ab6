"""The random-walk sampler."""

from collections.abc import Iterator

from .base import Drawn, Sampler
from .probing import FRUITLESS_PROBES, Explorer, Probing, complete_results

_FRUITLESS_STOPS = 20


class RandomWalk(Sampler):
    """Walks from a document, through one of its words, to another result, and takes one now and then.

    A step from x asks for one of its terms and picks a result y, both evenly. It moves there with
    probability min(1, terms of x / terms of y), the Metropolis rule under which long documents are
    visited no more than short ones. It stays if the term has more than `depth` matches. The document
    reached after every `steps` steps is taken. A step may cost a probe and a download.

    The project's choices: the rule's form and the defaults; and that --probes gives only the start of a
    walk, and a new one after 20 stops in a row at documents that were already taken.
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
    """A document that is not yet taken from each whole list, until the lists lead to no more."""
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
    """Documents, joined by the terms whose lists are whole."""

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
        """Once the budget is spent, the walk keeps to the lists that it has."""
        explorer = self._explorer
        can_ask = explorer.probing.can_probe or explorer.terms(word) in explorer.lists
        return complete_results(explorer.ask(word)) if can_ask else []

    def _words_of(self, id: str) -> list[str]:
        """One word for each term. A document that cannot be had has none."""
        if id not in self._words:
            document = self._explorer.download(id)
            analyzer = self._explorer.probing.sample.analyzer
            words = dict.fromkeys(analyzer.words(document.content) if document else ())
            self._words[id] = list({tuple(analyzer.terms(word)): word for word in words}.values())
        return self._words[id]

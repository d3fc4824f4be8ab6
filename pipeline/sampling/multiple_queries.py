"""The multiple-queries sampler."""

from collections.abc import Iterator
from itertools import islice

from .base import Drawn, Sampler
from .probing import Explorer, Probing


class MultipleQueries(Sampler):
    """Sends many probes for deep lists, and draws evenly from all the documents that they name.

    A round is `queries` probes of `depth` results. A document that several lists name has one chance, like
    any other. The project's choices: the defaults; one result of each of the first 20 useful probes is
    downloaded to learn words, and those lists join the first round; lists that were cut at `depth` count;
    and when a round's documents are used up another follows, until one finds nothing new.
    """

    name = "multiple-queries"
    paper = "Thomas and Hawking 2007"
    queries: int = 100
    depth: int = 1000

    def check(self) -> None:
        self.require(self.queries > 0 and self.depth > 0, "queries and depth must be positive")

    def draw(self, probing: Probing) -> Iterator[Drawn]:
        explorer = Explorer(probing, self.depth)
        explorer.scout()
        drawn: set[str] = set()
        while True:
            for word in islice(explorer.words, self.queries):
                explorer.ask(word)
            union = sorted(probing.sample.listed - drawn)
            drawn.update(union)
            size_before = len(probing.sample.documents)
            for position in probing.random.permutation(len(union)):
                if document := explorer.download(union[position]):
                    yield document, explorer.identity(union[position])
            if len(probing.sample.documents) == size_before:
                return

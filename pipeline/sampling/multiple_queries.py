"""The multiple-queries sampler."""

from collections.abc import Iterator
from itertools import islice

from .base import Drawn, Probing, Sampler
from .explorer import Explorer


class MultipleQueries(Sampler):
    """Sends many probes for long result lists, and draws uniformly from all the documents in them.

    A round is `queries` probes of `depth` results. A document that is in several lists has the same chance as
    any other.

    The project chose the defaults and these details. To learn words, it downloads one result of each of the
    first 20 useful probes, and adds those lists to the first round. Lists that were cut at `depth` are used
    too. When a round's documents are used up, another round follows, until one finds nothing new.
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

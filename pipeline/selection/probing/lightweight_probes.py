"""Selection by the hit counts of a few of the query's words."""

from itertools import combinations

import numpy as np

from ...core.arrays import Floats
from ...core.method import Need
from ..base import SelectionRequest, Selector

_MAX_WORDS = 8


class LightweightProbes(Selector):
    """Asks every collection for the hit counts of the query's rarest words, alone and in pairs.

    `words` is the number of probe words, and `together` is the weight of a pair. The score is Σ f(a) +
    together · Σ f(a and b), over the probe words and their pairs. An engine counts the documents with either
    word, so f(a and b) = f(a) + f(b) − f(a or b), clipped between 0 and the smaller count. This takes words ·
    (words + 1) / 2 probes of each collection.

    In the paper, servers send packets of term frequencies. Using hit counts instead is the project's choice,
    as are the formula, its defaults, and measuring rarity in the CSI. Words that the CSI lacks come last.
    Without samples, the longest words are used.
    """

    name = "lightweight-probes"
    paper = "Hawking and Thistlewaite 1999"
    needs = Need.PROBES
    ignores = ("csi_model",)
    uses_summary = False

    words: int = 3
    together: float = 10.0

    def check(self) -> None:
        self.require(1 <= self.words <= _MAX_WORDS, f"words must be from 1 to {_MAX_WORDS}")
        self.require(0 <= self.together < np.inf, "together must be finite, and 0 or more")

    def score(self, request: SelectionRequest) -> Floats:
        words = _rarest_first(request)[: self.words] or [request.query.text]
        pairs = list(combinations(range(len(words)), 2))
        counts = request.probing().hit_counts([*words, *(f"{words[a]} {words[b]}" for a, b in pairs)])
        alone, either = np.split(counts, [len(words)])
        scores: Floats = alone.sum(axis=0)
        for (a, b), with_either in zip(pairs, either, strict=True):
            with_both = np.clip(alone[a] + alone[b] - with_either, 0, np.minimum(alone[a], alone[b]))
            scores += self.together * with_both
        return scores


def _rarest_first(request: SelectionRequest) -> list[str]:
    """Return one unstemmed word for each of the query's stems, the rarest first."""
    analyzer = request.probing().analyzer
    spellings: dict[tuple[str, ...], str] = {}
    for word in analyzer.words(request.query.text):
        if terms := tuple(analyzer.terms(word)):
            spellings.setdefault(terms, word)

    def commonness(terms: tuple[str, ...]) -> tuple[float, int]:
        sampled = min(map(request.summary.csi.index.df, terms)) if request.summary else 0
        return sampled or np.inf, -len(spellings[terms])

    return [spellings[terms] for terms in sorted(spellings, key=commonness)]

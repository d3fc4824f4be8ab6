"""The interface of query expansion."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

from ..core.arrays import Ints
from ..core.errors import InputError, brief, missing_function
from ..core.method import Family, Method
from ..retrieval.analysis import Query, without_shouting
from ..summaries.summary import Summary


class Expansion(Method):
    """Adds words to the query that the chosen collections are asked."""

    def words_for(self, query: Query, summary: Summary, collections: Sequence[str]) -> list[list[str]]:
        """For each of these collections, the plain words to add."""
        raise missing_function(
            "expansion", self, "words_for(self, query, summary, collections)", "words for each collection"
        )


class AsTyped(Expansion):
    """Every collection gets the query as it was typed."""

    name = "none"

    def words_for(self, query: Query, summary: Summary, collections: Sequence[str]) -> list[list[str]]:
        return [[] for _ in collections]


def expands(expansion: Expansion) -> bool:
    """Whether it may add any word."""
    return not isinstance(expansion, AsTyped)


def added_words(
    expansion: Expansion, query: Query, summary: Summary, collections: Sequence[str]
) -> dict[str, str]:
    """By collection, the words to add, with spaces between."""
    if not summary.analyzer.terms(query.text):  # Beside another word, its stop words would be dropped.
        return dict.fromkeys(collections, "")
    lists = expansion.words_for(query, summary, collections)
    if not (isinstance(lists, list) and len(lists) == len(collections) and all(map(_are_words, lists))):
        raise InputError(
            f"expansion {expansion} must return a list of words for each collection "
            f"({len(collections)} here), not {brief(lists)}"
        )
    return {name: " ".join(words) for name, words in zip(collections, lists, strict=True)}


def expanded_text(text: str, added: str) -> str:
    """What a collection is asked. A query all in capitals is lowered, or its words would become acronyms."""
    return f"{without_shouting(text)} {added}" if added else text


def _are_words(given: object) -> bool:
    return isinstance(given, list | tuple) and all(isinstance(word, str) for word in given)


EXPANSIONS = Family("expansion", Expansion)


_FEWEST_HOLDERS = 2
_CHARACTERS_READ = 20_000
_SMOOTHING = 0.5


class Feedback(Expansion):
    """Adds the `words` that best tell some `documents` of the CSI from the rest."""

    documents: int = 10
    words: int = 3

    def check(self) -> None:
        self.require(self.documents >= _FEWEST_HOLDERS, f"documents must be at least {_FEWEST_HOLDERS}")
        self.require(self.words >= 1, "words must be at least 1")

    def _best_words(self, query: Query, summary: Summary, rows: Ints) -> list[str]:
        holders, spellings = _read(summary, rows)
        index = summary.csi.index
        weights = {
            term: _offer_weight(held, len(rows), max(index.df(term), held), index.size)
            for term, held in holders.items()
            if held >= _FEWEST_HOLDERS and term not in query.terms
        }
        best = sorted(weights, key=lambda term: (-weights[term], term))[: self.words]
        return [spellings[term].most_common(1)[0][0] for term in best if weights[term] > 0]


class Global(Feedback):
    """Add the same `words` for every collection, from the query's best `documents` in the CSI.

    A term that r of those R documents hold, and n of the CSI's N, has the offer weight
    r · ln((r + ½)(N − n − R + r + ½) / ((n − r + ½)(R − r + ½))). It needs r ≥ 2 and a weight above 0, and is
    sent in its commonest spelling in those documents. The first 20,000 characters of each text are read,
    without the title. The weight and these limits are the project's choice. See
    [query expansion](query-time.md#query-expansion).
    """

    name = "global"
    paper = "Ogilvie and Callan 2001"

    def words_for(self, query: Query, summary: Summary, collections: Sequence[str]) -> list[list[str]]:
        rows, _ = summary.csi.ranking(query, self.documents)
        return [self._best_words(query, summary, rows)] * len(collections)


class Local(Feedback):
    """Add other `words` for each collection, from the query's best `documents` in its own sample.

    The words are weighted as in `global`, with n and N of the whole CSI, which is the project's choice.
    A collection with fewer than two matches in its sample gets the query as it was typed.
    """

    name = "local"
    paper = "Shokouhi, Thomas and Azzopardi 2009"

    def words_for(self, query: Query, summary: Summary, collections: Sequence[str]) -> list[list[str]]:
        rows, _ = summary.csi.ranking(query, summary.csi.index.size)
        owners = summary.csi.owners[rows]
        own_rows = [rows[owners == summary.collections.index(name)] for name in collections]
        return [self._best_words(query, summary, own[: self.documents]) for own in own_rows]


def _read(summary: Summary, rows: Ints) -> tuple[Counter[str], dict[str, Counter[str]]]:
    """For each term, how many of these documents hold it, and how often in each spelling."""
    analyzer = summary.analyzer
    holders: Counter[str] = Counter()
    spellings: dict[str, Counter[str]] = defaultdict(Counter)
    for row in rows:
        held = set()
        for word, count in Counter(analyzer.words(summary.csi.text(row)[:_CHARACTERS_READ])).items():
            if terms := analyzer.terms(word):
                term = max(terms, key=len)  # A pair of Chinese characters also gives each alone.
                held.add(term)
                spellings[term][word] += count
        holders.update(held)
    return holders, spellings


def _offer_weight(held: int, feedback: int, df: int, size: int) -> float:
    odds_inside = (held + _SMOOTHING) / (feedback - held + _SMOOTHING)
    others_holding = df - held
    others_lacking = max(size - feedback - others_holding, 0)
    odds_outside = (others_holding + _SMOOTHING) / (others_lacking + _SMOOTHING)
    return held * math.log(odds_inside / odds_outside)

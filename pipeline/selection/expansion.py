"""Query expansion: the interface, and pseudo-relevance feedback from the sample index."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

from ..core.arrays import Ints
from ..core.errors import InputError, brief, missing_function
from ..core.method import Family, Method
from ..retrieval.analysis import Query, without_shouting
from ..summaries.summary import Summary

_MIN_FEEDBACK_DF = 2
_MAX_CHARACTERS = 20_000
_SMOOTHING = 0.5


class Expansion(Method):
    """The base class of methods that add words to the query that is sent to the chosen collections."""

    def words_for(self, query: Query, summary: Summary, collections: Sequence[str]) -> list[list[str]]:
        """Return a list of plain words to add for each of `collections`."""
        raise missing_function(
            "expansion", self, "words_for(self, query, summary, collections)", "words for each collection"
        )


class AsTyped(Expansion):
    """Sends every collection the query as it was typed."""

    name = "none"

    def words_for(self, query: Query, summary: Summary, collections: Sequence[str]) -> list[list[str]]:
        return [[] for _ in collections]


def expands(expansion: Expansion) -> bool:
    """Return whether the method can add any word."""
    return not isinstance(expansion, AsTyped)


def added_words(
    expansion: Expansion, query: Query, summary: Summary, collections: Sequence[str]
) -> dict[str, str]:
    """Run the expansion, and return each collection's added words joined by spaces."""
    if not summary.analyzer.terms(query.text):  # Adding a word would drop the query's stop words.
        return dict.fromkeys(collections, "")
    lists = expansion.words_for(query, summary, collections)
    if not (isinstance(lists, list) and len(lists) == len(collections) and all(map(_are_words, lists))):
        raise InputError(
            f"expansion {expansion} must return a list of words for each collection "
            f"({len(collections)} here), not {brief(lists)}"
        )
    return {name: " ".join(words) for name, words in zip(collections, lists, strict=True)}


def expanded_text(text: str, added: str) -> str:
    """Return the query text with the added words.

    A query that is all in capitals is lowercased first. Otherwise its words would be read as acronyms.
    """
    return f"{without_shouting(text)} {added}" if added else text


def _are_words(given: object) -> bool:
    return isinstance(given, list | tuple) and all(isinstance(word, str) for word in given)


EXPANSIONS = Family("expansion", Expansion)


class Feedback(Expansion):
    """The base class of methods that add the `words` most typical of some feedback `documents`."""

    documents: int = 10
    words: int = 3

    def check(self) -> None:
        self.require(self.documents >= _MIN_FEEDBACK_DF, f"documents must be at least {_MIN_FEEDBACK_DF}")
        self.require(self.words >= 1, "words must be at least 1")

    def _best_words(self, query: Query, summary: Summary, rows: Ints) -> list[str]:
        feedback_dfs, spellings = _count_terms(summary, rows)
        index = summary.csi.index
        weights = {
            term: _offer_weight(feedback_df, len(rows), max(index.df(term), feedback_df), index.size)
            for term, feedback_df in feedback_dfs.items()
            if feedback_df >= _MIN_FEEDBACK_DF and term not in query.terms
        }
        best = sorted(weights, key=lambda term: (-weights[term], term))[: self.words]
        return [spellings[term].most_common(1)[0][0] for term in best if weights[term] > 0]


class Global(Feedback):
    """Adds the same terms for every collection, taken from the query's best documents in the CSI.

    `documents` is the number of feedback documents, R, and `words` is the most terms to add. A term that
    occurs in r of the R documents, and in n of the CSI's N documents, has the offer weight r · ln((r + ½)(N −
    n − R + r + ½) / ((n − r + ½)(R − r + ½))). A term is added only if r ≥ 2 and its weight is above 0. It is
    sent in its most common spelling in the feedback documents. Only the first 20,000 characters of each text
    are read, without the title. The weight and these limits are the project's choice.
    """

    name = "global"
    paper = "Ogilvie and Callan 2001"

    def words_for(self, query: Query, summary: Summary, collections: Sequence[str]) -> list[list[str]]:
        rows, _ = summary.csi.ranking(query, self.documents)
        return [self._best_words(query, summary, rows)] * len(collections)


class Local(Feedback):
    """Adds different terms for each collection, taken from the query's best documents in its own sample.

    `documents` is the number of feedback documents for each collection, and `words` is the most terms to add.
    Terms are weighted as in `global`, with n and N counted over the whole CSI, which is the project's choice.
    A collection with fewer than two matching documents in its sample gets the query as it was typed.
    """

    name = "local"
    paper = "Shokouhi, Thomas and Azzopardi 2009"

    def words_for(self, query: Query, summary: Summary, collections: Sequence[str]) -> list[list[str]]:
        rows, _ = summary.csi.ranking(query, summary.csi.index.size)
        owners = summary.csi.owners[rows]
        own_rows = [rows[owners == summary.collections.index(name)] for name in collections]
        return [self._best_words(query, summary, own[: self.documents]) for own in own_rows]


def _count_terms(summary: Summary, rows: Ints) -> tuple[Counter[str], dict[str, Counter[str]]]:
    """Count, for each term, the documents at `rows` that contain it and the uses of each spelling."""
    analyzer = summary.analyzer
    feedback_dfs: Counter[str] = Counter()
    spellings: dict[str, Counter[str]] = defaultdict(Counter)
    for row in rows:
        seen = set()
        for word, count in Counter(analyzer.words(summary.csi.text(row)[:_MAX_CHARACTERS])).items():
            if terms := analyzer.terms(word):
                term = max(terms, key=len)  # A pair of Chinese characters also gives each alone.
                seen.add(term)
                spellings[term][word] += count
        feedback_dfs.update(seen)
    return feedback_dfs, spellings


def _offer_weight(feedback_df: int, feedback: int, df: int, size: int) -> float:
    """Return Robertson's offer weight of a term that `feedback_df` of the `feedback` documents contain."""
    odds_inside = (feedback_df + _SMOOTHING) / (feedback - feedback_df + _SMOOTHING)
    others_with_term = df - feedback_df
    others_without_term = max(size - feedback - others_with_term, 0)
    odds_outside = (others_with_term + _SMOOTHING) / (others_without_term + _SMOOTHING)
    return feedback_df * math.log(odds_inside / odds_outside)

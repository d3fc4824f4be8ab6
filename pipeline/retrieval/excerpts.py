"""The excerpt that stands for a long document in one query: its opening, and its best passages."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from .analysis import Analyzer
from .skimming import term_prefixes
from .tokens import UNSPACED, UNSPACED_RUN, normalised

LONGEST_WHOLE_TEXT = 100_000
"""A text with more characters than this is replaced by an excerpt."""
_PASSAGE = 7500
_PASSAGES = 12
_OVERLAP = 200
"""A passage reaches this far into the next, so that no phrase is lost between them."""
_LONGEST_WORD = 100
_LEAD = 200
_GAP = "\n\n…\n\n"
_MOST_TERMS = 32
_QUERIES_CACHED = 64
_PREFIX_ONLY = 0.1
"""The strength of a word that only begins like a term. It may still be a match, with its accents."""
_SPACE = re.compile(r"\s")
_ACCENTS = re.compile("[\u0300-\u036f]+")
_QUOTED = re.compile('["“„«]([^"“”„«»]+)["”“»]')
_REST_OF_WORD = rf"[^\W_{UNSPACED}]{{0,{_LONGEST_WORD}}}"
_BETWEEN_WORDS = r"\w{0,20}\W{0,20}(?:\w{1,4}\W{1,20}){0,2}"
"""The rest of a word, and up to two short words after it, as stop words are not sought."""

_Match = tuple[float, int]
"""The strength of a match, from 0 to 1, and where in the passage it is."""
_NO_MATCH = (0.0, 0)


class Excerpt(str):
    """The parts of a long text that matter to one query.

    Attributes:
        best_passage: The text from shortly before the best match.
        whole_length: The length of the long text.
        whole: The long text, if it could not be had again and so is kept.
    """

    best_passage = ""
    whole_length = 0
    whole: str | None = None


def excerpt(text: str, query: str, analyzer: Analyzer, keep_whole: bool = False) -> str:
    """Return the text itself if its length is ordinary, and otherwise an `Excerpt` of about that limit.

    The whole text is scanned, a passage at a time. Every excerpt has the same number of passages, so that a
    long document scores like one at the limit, however long it is.
    """
    if len(text) <= LONGEST_WHOLE_TEXT:
        return text
    sought = _sought(query, analyzer.language)
    bounds = _passages(text)
    matches = np.array([sought.matches(text[start:end]) for start, end in bounds], float)
    strengths, offsets = matches.reshape(*matches.shape[:2], 2).transpose(2, 0, 1)
    # A match counts for more the fewer passages have it, as with idf.
    gains = strengths * np.log1p(len(bounds) / np.maximum(strengths.sum(axis=0), 1))
    chosen = _chosen(gains)
    result = Excerpt(_GAP.join(text[start:end] for start, end in _joined(bounds, sorted(chosen))))
    best = chosen[0]
    at = bounds[best][0] + (int(offsets[best, gains[best].argmax()]) if gains.size else 0)
    start = _at_space(text, at - _LEAD) if at > _LEAD else 0
    result.best_passage = text[start : start + _PASSAGE].strip()
    result.whole_length = len(text)
    result.whole = text if keep_whole else None
    return result


def _passages(text: str) -> list[tuple[int, int]]:
    starts = [0, *(_at_space(text, at) for at in range(_PASSAGE, len(text), _PASSAGE))]
    ends = [*(_at_space(text, start + _OVERLAP) for start in starts[1:]), len(text)]
    return list(zip(starts, ends, strict=True))


def _at_space(text: str, at: int) -> int:
    space = _SPACE.search(text, at, at + _LONGEST_WORD)
    return space.start() if space else at


def _chosen(gains: NDArray[np.float64]) -> list[int]:
    """The best passage, the opening, the passages that add a match, and then the best of the others."""
    scores = gains.sum(axis=1)
    chosen = list(dict.fromkeys([int(scores.argmax()), 0]))
    while len(chosen) < _PASSAGES:
        added = np.maximum(gains - gains[chosen].max(axis=0), 0).sum(axis=1)
        scores[chosen] = -1
        chosen.append(int(added.argmax() if added.any() else scores.argmax()))
    return chosen


def _joined(bounds: list[tuple[int, int]], chosen: list[int]) -> list[tuple[int, int]]:
    """The bounds of the chosen passages, with neighbours joined so that their overlap appears once."""
    joined: list[tuple[int, int]] = []
    for start, end in (bounds[number] for number in chosen):
        joined.append((joined.pop()[0] if joined and start <= joined[-1][1] else start, end))
    return joined


def _folded(text: str) -> str:
    if text.isascii():
        return text.lower()
    return _ACCENTS.sub("", unicodedata.normalize("NFKD", text)).casefold()


class _Sought:
    """A query's terms, its pairs of neighbouring terms, and its phrases.

    Words are found by how they begin, and only those are analysed. Analysing every word of a long text would
    take most of a query's deadline.
    """

    def __init__(self, query: str, language: str) -> None:
        analyzer = Analyzer(language)
        analyse = analyzer.terms if analyzer.terms(query) else analyzer.all_terms
        asked = analyse(query)
        terms = sorted(dict.fromkeys(asked), key=len, reverse=True)[:_MOST_TERMS]
        typed = normalised(query).split()
        self._prefixes = {term: _prefixes(term, typed, analyse) for term in terms}
        self._patterns = {
            prefix: re.compile(rf"{re.escape(prefix)}(?<![a-z0-9]{re.escape(prefix)}){_REST_OF_WORD}")
            for prefixes in self._prefixes.values()
            for prefix in prefixes
        }
        self._terms_of = analyzer.all_terms
        words = [term for term in asked if term in self._prefixes and _is_word(term)][:_MOST_TERMS]
        sequences = dict.fromkeys([*pairwise(words), tuple(words)])
        self._sequences = [(own, self._in_a_row(own)) for own in sequences if len(own) > 1]
        for phrase in _QUOTED.findall(query) or ([query] if UNSPACED_RUN.search(query) else []):
            pattern = r"\W+".join(map(re.escape, re.findall(r"\w+", _folded(phrase))))
            self._sequences.append(((), re.compile(pattern)))

    def matches(self, passage: str) -> list[_Match]:
        """The first match of each term and each sequence of terms."""
        text = _folded(passage)
        terms = {term: self._term_match(term, text) for term in self._prefixes}
        found = [
            pattern.search(text) if all(terms[term][0] for term in needed) else None
            for needed, pattern in self._sequences
        ]
        return [*terms.values(), *((1.0, each.start()) if each else _NO_MATCH for each in found)]

    def _term_match(self, term: str, text: str) -> _Match:
        match = _NO_MATCH
        for prefix in self._prefixes[term]:
            if (first := text.find(prefix)) < 0:
                continue
            if not _is_word(term):
                return 1.0, first
            pattern = self._patterns[prefix]
            if not (found := pattern.search(text, first)):
                continue
            # The first word mostly settles the matter. Otherwise each distinct one is analysed once.
            if self._gives(found[0], term):
                return 1.0, found.start()
            if words := {word for word in set(pattern.findall(text, first)) if self._gives(word, term)}:
                return 1.0, next(each.start() for each in pattern.finditer(text, first) if each[0] in words)
            match = (_PREFIX_ONLY, found.start())
        return match

    def _gives(self, word: str, term: str) -> bool:
        return word == term or term in self._terms_of(word)

    def _in_a_row(self, terms: Sequence[str]) -> re.Pattern[str]:
        return re.compile(_BETWEEN_WORDS.join(re.escape(self._prefixes[term][0]) for term in terms))


_sought = lru_cache(_QUERIES_CACHED)(_Sought)


def _is_word(term: str) -> bool:
    """False for an identifier, and for the characters of a script without spaces."""
    return term.isalnum() and not UNSPACED_RUN.match(term)


def _prefixes(term: str, typed: list[str], analyse: Callable[[str], list[str]]) -> list[str]:
    """The ways in which a word that gives this term begins. The first is the usual one."""
    if not _is_word(term):
        return [_folded(term)]
    prefixes = tuple(map(_folded, term_prefixes(term)))
    spellings = [_folded(word.strip("\"'.,?")) for word in typed if analyse(word) == [term]]
    return [*prefixes, *(word for word in spellings if not any(prefix in word for prefix in prefixes))]

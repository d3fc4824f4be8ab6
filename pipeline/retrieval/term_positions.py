"""Finding a text's length and the positions of a few terms in it, without analysing all its words."""

import re
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ..core.arrays import Ints
from .analysis import Analyzer, without_shouting, word_terms
from .skimming import Skimmer

_FINDERS_CACHED = 64
_BATCH_CHARACTERS = 200_000  # Skimming needs about 18 bytes for each character.
_SPACE = re.compile(r"\s")
_MOST_TERMS_SKIMMED = 64  # Skimming compares every token with every term.


class TermPositions(NamedTuple):
    """A text's length in terms, and the positions of each sought term that occurs in it."""

    length: int
    positions: dict[str, list[int]]

    @classmethod
    def of(cls, terms: Sequence[str], sought: Collection[str]) -> "TermPositions":
        """Find the sought terms in a text that is already analysed into `terms`."""
        return cls(len(terms), {term: _positions_of(term, terms) for term in set(sought).intersection(terms)})


class PositionFinder:
    """Finds the `sought` terms in texts by analysing every word."""

    def __init__(self, analyzer: Analyzer, sought: Collection[str]) -> None:
        self._analyzer = analyzer
        self._sought = frozenset(sought)

    def find(self, texts: Sequence[str]) -> list[TermPositions]:
        """Return each text's length and the positions of the sought terms in it."""
        return [TermPositions.of(self._analyzer.terms(text), self._sought) for text in texts]

    def possible_matches(self, texts: Sequence[str]) -> list[list[tuple[int, int]]]:
        """Return, for each text, character ranges that together cover every match of a sought term."""
        return [[(0, len(text))] for text in texts]


class _SkimmingFinder(PositionFinder):
    """Gives the same results faster, by analysing only the words that skimming leaves uncertain."""

    def __init__(self, analyzer: Analyzer, sought: Collection[str]) -> None:
        super().__init__(analyzer, sought)
        self._skimmer = Skimmer(sought)
        self._terms_of = word_terms(analyzer.language)

    def find(self, texts: Sequence[str]) -> list[TermPositions]:
        return [found for group in _groups(texts) for found in self._find_together(group)]

    def _find_together(self, texts: Sequence[str]) -> list[TermPositions]:
        batch = _Batch([without_shouting(text) for text in texts], self._skimmer)
        missed = [0] * len(texts)  # For each text, the true number of terms so far minus skimming's count.
        positions: list[dict[str, list[int]]] = [{} for _ in texts]
        for (owner, start, end), (at, count) in zip(batch.uncertain(), batch.as_skimmed(), strict=True):
            terms = self._terms_of(batch.text[start:end])
            if not self._sought.isdisjoint(terms):
                self._add_positions(positions[owner], terms, at + missed[owner])
            missed[owner] += len(terms) - count
        lengths = batch.skimmed_lengths() + missed
        return list(map(TermPositions, lengths.tolist(), positions))

    def _add_positions(self, positions: dict[str, list[int]], terms: list[str], first: int) -> None:
        for position, term in enumerate(terms, first):
            if term in self._sought:
                positions.setdefault(term, []).append(position)

    def possible_matches(self, texts: Sequence[str]) -> list[list[tuple[int, int]]]:
        if sum(map(len, texts)) <= _BATCH_CHARACTERS:
            return self._possible_together(texts)
        return [list(self._possible_in_pieces(text)) for text in texts]

    def _possible_in_pieces(self, text: str) -> Iterator[tuple[int, int]]:
        offset = 0
        while offset < len(text):
            space = _SPACE.search(text, offset + _BATCH_CHARACTERS)
            piece = text[offset : space.end() if space else None]
            [found] = self._possible_together([piece])
            yield from ((offset + start, offset + end) for start, end in found)
            offset += len(piece)

    def _possible_together(self, texts: Sequence[str]) -> list[list[tuple[int, int]]]:
        batch = _Batch(texts, self._skimmer)
        offsets = (batch.spaces_before + 1).tolist()
        found: list[list[tuple[int, int]]] = [[] for _ in texts]
        for owner, start, end in batch.uncertain():
            found[owner].append((start - offsets[owner], end - offsets[owner]))
        return found


def _groups(texts: Sequence[str]) -> Iterator[list[str]]:
    group: list[str] = []
    characters = 0
    for text in texts:
        if group and characters + len(text) > _BATCH_CHARACTERS:
            yield group
            group, characters = [], 0
        group.append(text)
        characters += len(text)
    yield group


class _Batch:
    """Several texts joined by spaces into one `text`, and skimmed together."""

    def __init__(self, texts: Sequence[str], skimmer: Skimmer) -> None:
        self.text = " ".join(["", *texts, ""])
        self.spaces_before = np.array([*accumulate([len(text) + 1 for text in texts], initial=0)])
        self._terms, self._starts, self._ends = skimmer.skim(self.text)
        self._owners = self.spaces_before[1:].searchsorted(self._starts)
        self._first_terms = self._terms.searchsorted(self.spaces_before)

    def uncertain(self) -> Iterator[tuple[int, int, int]]:
        """Yield the text number of each uncertain word, and its start and end in `text`."""
        return zip(self._owners.tolist(), self._starts.tolist(), self._ends.tolist(), strict=True)

    def as_skimmed(self) -> Iterator[tuple[int, int]]:
        """Yield skimming's count of the terms before each uncertain word in its text, and within the word."""
        before = self._terms.searchsorted(self._starts)
        within = self._terms.searchsorted(self._ends) - before
        return zip((before - self._first_terms[self._owners]).tolist(), within.tolist(), strict=True)

    def skimmed_lengths(self) -> Ints:
        """Return skimming's count of the terms in each text."""
        return self._first_terms[1:] - self._first_terms[:-1]


@lru_cache(_FINDERS_CACHED)
def position_finder(language: str, sought: tuple[str, ...]) -> PositionFinder:
    """Return the fastest implementation for these terms in this language."""
    can_skim = language == "english" and len(sought) <= _MOST_TERMS_SKIMMED
    return (_SkimmingFinder if can_skim else PositionFinder)(Analyzer(language), sought)


def _positions_of(term: str, terms: Sequence[str]) -> list[int]:
    positions = [terms.index(term)]
    for _ in range(terms.count(term) - 1):
        positions.append(terms.index(term, positions[-1] + 1))
    return positions

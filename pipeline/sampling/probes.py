"""Probe strategies, which choose the queries that sample a source."""

from collections.abc import Iterator
from itertools import filterfalse
from pathlib import Path

import numpy as np

from ..datasets.side_files import ReadsFile, read_lines
from .base import ProbeStrategy, Sample

_FIRST_WORDS = """
time use number system new first value result method data year world work study part form high
state type name function return model effect problem group people day line point water order case information
1 2 3 10 zeit jahr temps monde tiempo mundo tempo anno tijd år aika idő время χρόνος zaman timp وقت
b c e f g h k n o p r u v w x y z"""


class Random(ProbeStrategy):
    """A random word from the sample so far. The first probes are common words.

    On a live source, hashes, numbers and identifiers are tried only when no other word is left.
    """

    name = "random"
    paper = "Callan and Connell 2001"

    def probes(self, sample: Sample, random: np.random.Generator) -> Iterator[str]:
        first: list[str] = random.permutation(_FIRST_WORDS.split()).tolist()
        untried: list[str] = []
        others: list[str] = []
        tried_others: set[str] = set()
        known = known_preferred = 0
        while untried or first or others:
            if untried:
                yield untried.pop(self._pick(untried, sample, random))
            elif first:
                yield first.pop()
            else:
                word = others.pop(self._pick(others, sample, random))
                tried_others.add(word)
                yield word
            if len(sample.preferred) > known_preferred or len(sample.words) > known:
                preferred = sample.preferred[known_preferred:]
                untried += [word for word in preferred if word not in tried_others]
                others = list(filterfalse(set(preferred).__contains__, others + sample.words[known:]))
                known, known_preferred = len(sample.words), len(sample.preferred)

    def _pick(self, untried: list[str], sample: Sample, random: np.random.Generator) -> int:
        return int(random.integers(len(untried)))


class ByDf(Random):
    """The untried word that is in the most sampled documents."""

    name = "df"
    paper = "Callan et al. 1999"

    def _pick(self, untried: list[str], sample: Sample, random: np.random.Generator) -> int:
        return int(np.argmax([self._merit(word, sample) for word in untried]))

    def _merit(self, word: str, sample: Sample) -> float:
        return sample.df[word]


class ByCtf(ByDf):
    """The untried word that occurs most in the sample."""

    name = "ctf"

    def _merit(self, word: str, sample: Sample) -> float:
        return sample.ctf[word]


class ByAverageTf(ByDf):
    """The untried word with the highest mean frequency in the sampled documents that hold it."""

    name = "avg-tf"

    def _merit(self, word: str, sample: Sample) -> float:
        return sample.ctf[word] / sample.df[word]


class WordList(ProbeStrategy, ReadsFile):
    """The words of a file, in random order."""

    name = "words"
    paper = "Callan and Connell 2001"
    file: str = ""

    def check(self) -> None:
        self.require(Path(self.file).is_file(), "name an existing file, with file=PATH")

    def probes(self, sample: Sample, random: np.random.Generator) -> Iterator[str]:
        entries = list(dict.fromkeys(self._entries(sample)))
        return (entries[position] for position in random.permutation(len(entries)))

    def _entries(self, sample: Sample) -> list[str]:
        return sample.analyzer.words(" ".join(read_lines(Path(self.file), self.encoding)))


class QueryLog(WordList):
    """Whole queries from a log, in random order."""

    name = "log"
    paper = "Shokouhi et al. 2007"

    def _entries(self, sample: Sample) -> list[str]:
        return read_lines(Path(self.file), self.encoding)

"""Stopping rules, which decide when a sample is large enough. The sample size is always the upper limit."""

from collections import Counter
from pathlib import Path

from ..datasets.side_files import ReadsFile, read_lines
from .base import Sample, StoppingRule, predictive_likelihood


class Fixed(StoppingRule):
    """Stops only at the sample size."""

    name = "fixed"

    def is_met(self, sample: Sample) -> bool:
        return False


class VocabularyGrowth(StoppingRule):
    """Stops when the last `step` documents grew the vocabulary by less than the fraction `growth`."""

    name = "vocabulary"
    paper = "Shokouhi et al. 2006"
    step: int = 20
    growth: float = 0.05

    def check(self) -> None:
        self.require(self.step > 0 and self.growth > 0, "step and growth must be positive")

    def is_met(self, sample: Sample) -> bool:
        sizes = sample.vocabulary_sizes
        due = len(sizes) > self.step and len(sizes) % self.step == 0
        return due and sizes[-1] < (1 + self.growth) * sizes[-1 - self.step]


class Likelihood(StoppingRule, ReadsFile):
    """Stops when `step` documents raise a query log's mean log likelihood per word by less than `gain`."""

    name = "likelihood"
    paper = "Baillie et al. 2006"
    file: str = ""
    step: int = 20
    gain: float = 0.01

    def check(self) -> None:
        self.require(
            Path(self.file).is_file() and self.step > 0,
            "file=PATH must name a query log, and step must be positive",
        )

    def is_met(self, sample: Sample) -> bool:
        if len(sample.documents) <= self.step or len(sample.documents) % self.step:
            return False
        asked = sample.analyzer.words(" ".join(read_lines(Path(self.file), self.encoding)))
        latest_text = " ".join(document.content for document in sample.documents[-self.step :])
        earlier_counts = sample.ctf - Counter(sample.analyzer.words(latest_text))
        before = predictive_likelihood(earlier_counts, asked)
        after = predictive_likelihood(sample.ctf, asked)
        return after - before < self.gain


class Df1(StoppingRule):
    """Stops when `step` documents change the number of words with df = 1 by less than the fraction `change`.

    The project chose the defaults, and to measure the change relative to the number before those documents.
    """

    name = "df1"
    paper = "Monroe et al. 2000"
    step: int = 20
    change: float = 0.02

    def check(self) -> None:
        self.require(self.step > 0 and self.change > 0, "step and change must be positive")

    def is_met(self, sample: Sample) -> bool:
        if len(sample.documents) <= self.step or len(sample.documents) % self.step:
            return False
        latest = sample.documents[-self.step :]
        latest_df = Counter(word for one in latest for word in set(sample.analyzer.words(one.content)))
        before = list((sample.df - latest_df).values()).count(1)
        return abs(sample.df1 - before) < self.change * max(before, 1)

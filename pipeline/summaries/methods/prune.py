"""Pruning, which drops from a summary the terms that queries are least likely to use."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from ...core.errors import InputError
from ...datasets.side_files import ReadsFile, read_lines
from ...retrieval.analysis import Analyzer
from ..statistics import Statistics
from .base import Summarizer


class Prune(Summarizer, ReadsFile):
    """Drops the terms that are rare, or that do not occur in a query log.

    A term is kept if at least `min_df` of its collection's counted documents contain it. `file` is an
    optional query log. If it is given, a term must also occur in one of those
    queries. Of the remaining terms, each collection keeps the `most` with the most occurrences, or all of
    them if `most` is 0. To prune by position in the document, use `first-n`.

    Two details are the project's choice. Ties are broken alphabetically. A collection's length stays as it
    was counted, so that the remaining terms keep their probabilities.
    """

    name = "prune"
    paper = "Lu and Callan 2002; Shokouhi et al. 2007"
    min_df: int = 2
    most: int = 0
    file: str = ""

    def check(self) -> None:
        self.require(self.min_df >= 1, "min_df must be at least 1")
        self.require(self.most >= 0, "most must not be negative")

    def revise(self, collections: Sequence[Statistics], analyzer: Analyzer) -> Sequence[Statistics]:
        stays = pc.field("df") >= self.min_df
        if self.file:
            stays &= pc.field("term").isin(self._logged_terms(analyzer))
        return [replace(own, terms=self._commonest(own.terms.filter(stays))) for own in collections]

    def _commonest(self, terms: pa.Table) -> pa.Table:
        if not self.most:
            return terms
        return terms.sort_by([("ctf", "descending"), ("term", "ascending")]).slice(0, self.most)

    def _logged_terms(self, analyzer: Analyzer) -> list[str]:
        terms = {term for line in read_lines(Path(self.file), self.encoding) for term in analyzer.terms(line)}
        if not terms:
            raise InputError(f"{self.file} holds no query term, so pruning by it would leave nothing")
        return sorted(terms)

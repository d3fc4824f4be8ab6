"""The interface of summary methods."""

from collections.abc import Sequence
from typing import ClassVar

import pyarrow as pa

from ...core.method import Family, Method
from ...retrieval.analysis import Analyzer
from ...retrieval.counts import TermCounts
from ..statistics import Statistics


class Summarizer(Method):
    """Makes the collections' term statistics from what was counted. The sample index is left as it is."""

    uses_hits: ClassVar[bool] = False
    """Whether it reads `Statistics.hits`, which are otherwise left empty."""
    cuts_documents: ClassVar[bool] = False
    """Whether it defines `cut`, so that surrogates are counted in place of the documents."""

    def cut(self, documents: pa.Table, analyzer: Analyzer) -> TermCounts:
        """What is kept of each document's `title` and `text`. They are those of all collections."""
        raise NotImplementedError

    def revise(self, collections: Sequence[Statistics], analyzer: Analyzer) -> Sequence[Statistics]:
        """The statistics to use, in the same order and with the same `documents` and `size`.

        A collection of which no document was counted stays without terms.
        """
        return collections


class Plain(Summarizer):
    """Every term of every document, as it was counted."""

    name = "plain"


SUMMARIZERS = Family("summary", Summarizer)

"""The interface of summary methods."""

from collections.abc import Sequence
from typing import ClassVar

import pyarrow as pa

from ...core.method import Family, Method
from ...retrieval.analysis import Analyzer
from ...retrieval.counts import TermCounts
from ..statistics import Statistics


class Summarizer(Method):
    """The base class of methods that compute the collections' term statistics from their term counts.

    A summary method never changes the sample index.
    """

    uses_hits: ClassVar[bool] = False
    """Whether it reads `Statistics.hits`, which are otherwise left empty."""
    cuts_documents: ClassVar[bool] = False
    """Whether it defines `cut`, so that surrogates are counted in place of the documents."""

    def cut(self, documents: pa.Table, analyzer: Analyzer) -> TermCounts:
        """Return the term counts to keep of each document's `title` and `text`, for all collections."""
        raise NotImplementedError

    def revise(self, collections: Sequence[Statistics], analyzer: Analyzer) -> Sequence[Statistics]:
        """Return the statistics to use, in the same order and with the same `documents` and `size`.

        A collection with no counted documents must remain without terms.
        """
        return collections


class Plain(Summarizer):
    """Counts every term of every document, and leaves the counts as they are."""

    name = "plain"


SUMMARIZERS = Family("summary", Summarizer)

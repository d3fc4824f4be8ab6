"""The result list of one collection, as mergers and training examples receive it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Ints, Strings


@dataclass(frozen=True)
class ResultList:
    """One collection's results for a query, best first, as a merger receives them.

    Args:
        collection: The collection's name.
        ids: The documents' ids.
        scores: The engine's scores, or 1, 0.999, ... if it hides them.
        has_scores: Whether the scores are the engine's.
        keys: An integer for each document, which is the same in every list that contains it.
        sample_rows: Each document's row in the centralized sample index (CSI); -1 if it was not sampled,
            or has changed since.
        total: The engine's hit count, if it gives one.
        texts: Each result's title and snippet, if the engine returns them.
        selection_score: The selector's score for the collection, or the run's weight.
        digests: The text digests of `Results.digests`; None unless the source is live.
        keep_order: Whether the engine may know more than the text shows; see `Results`.
        title_lengths: How many characters at the start of each text are its title; None if none has one.
        trust: How much the source's own order counts, from 0 to 1; None if only `keep_order` says.

    Example:
        >>> import numpy as np
        >>> from fedmerge import ResultList
        >>> results = ResultList(
        ...     "news",
        ...     ids=np.array(["d7", "d2"], object),
        ...     scores=np.array([8.5, 3.0]),
        ...     has_scores=True,
        ...     keys=np.array([0, 1]),
        ...     sample_rows=np.array([-1, -1]),
        ... )
        >>> (results.scores / results.ranks).tolist()
        [8.5, 1.5]
    """

    collection: str
    ids: Strings
    scores: Floats
    has_scores: bool
    keys: Ints
    sample_rows: Ints
    total: int | None = None
    texts: Sequence[str] | None = None
    selection_score: float = 0.0
    digests: Sequence[str] | None = None
    keep_order: bool = False
    title_lengths: Sequence[int] | None = None
    trust: float | None = None

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def is_live(self) -> bool:
        """Whether the list comes from a real engine, which has its own matching and changing documents."""
        return self.digests is not None

    @property
    def ranks(self) -> Ints:
        """The rank of each result: 1, 2, 3 and so on."""
        return np.arange(1, len(self) + 1)

"""The training data of a selector or a merger."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.result_list import ResultList
from ..retrieval.analysis import Query
from ..summaries.summary import Summary

Place = tuple[int, int]
"""The number of a list and a position in that list, both counted from 0."""


@dataclass(frozen=True)
class Example:
    """One training query, with the results of every collection.

    Args:
        query: The query's text and analysed terms.
        lists: A list for every collection, in the order of `Training.collections`; some may be empty.
        grades: For each list, each result's grade, or 0 if it is not judged. None for a query log.
        merged: The ranking that `merged_top` reads; None unless the method has `uses_merged_top`.

    Example:
        >>> from fedmerge import Analyzer, Example
        >>> example = Example(Analyzer().query("solar wind"), lists=[], merged=[(2, 0), (0, 0), (2, 1)])
        >>> example.merged_top(2)
        [(2, 0), (0, 0)]
    """

    query: Query
    lists: Sequence[ResultList]
    grades: Sequence[Floats] | None = None
    merged: Sequence[Place] | None = None

    def merged_top(self, n: int) -> list[Place]:
        """Return the (list, position) of the best n documents when all lists are merged without judgments."""
        if self.merged is None:
            raise InputError("a method that calls merged_top must declare uses_merged_top = True")
        return list(self.merged[:n])


@dataclass(frozen=True)
class Training:
    """The training set that `learn` receives. The resulting model never scores any of these queries.

    Args:
        collections: The collections' names.
        examples: The training queries.
        summary: The sample index and statistics; None if there are no samples.
        seed: The experiment's seed.

    Example:
        >>> import numpy as np
        >>> import fedmerge
        >>> class Popular(fedmerge.Selector):
        ...     learns_from = "log"
        ...
        ...     def learn(self, training: fedmerge.Training):
        ...         lists = [number for one in training.examples for number, _ in one.merged_top(10)]
        ...         return {"wins": np.bincount(lists, minlength=len(training.collections))}
        ...
        ...     def score(self, request):
        ...         return request.model["wins"]
        >>> fedmerge.run(selector=Popular, folds=5)  # doctest: +SKIP
    """

    collections: Sequence[str]
    examples: Sequence[Example]
    summary: Summary = None  # type: ignore[assignment]  # Absent only for methods with uses_summary = False.
    seed: int = 0

"""The merger interface."""

import math
import time
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError, missing_function
from ..core.method import Family
from ..core.result_list import ResultList
from ..core.source import Document
from ..learning.learner import Learner, Model
from ..retrieval.analysis import Query
from ..retrieval.embeddings.embedder import Vectors
from ..summaries.cooperation import Cooperation
from ..summaries.summary import Summary

Fetch = Callable[[Sequence[tuple[str, str]], int | None], list[Document | None]]
"""One parallel round of downloads, from (collection, id) pairs and a byte limit; None where one fails."""


def split_by_list(values: Floats, lists: Sequence[ResultList]) -> list[Floats]:
    """One array for each list, from the values of all their results in a row."""
    ends = np.cumsum([len(results) for results in lists])
    return np.split(values, ends[:-1])


@dataclass
class MergeRequest:
    """What a merger gets for one query.

    Args:
        query: The query's text and analysed terms.
        lists: The answers, in the order of selection.
        summary: What sampling learned.
        fetch: What `download` calls, for a merger with `needs = Need.DOWNLOADS`.
        cooperation: True statistics, for a merger with `needs = Need.COOPERATION`.
        notes: Where a merger may leave counts, such as `fallback`.
        fits: Where a merger may leave the lines that it fitted.
        selection_floor: The `selection_score` of a collection with no evidence for it: 0.4 under `cori`.
        deadline: The monotonic time after which nothing more is encoded.
        model: What `learn` returned, for a merger that learns.
        grades: The judged documents' grades by id, for an oracle with `needs = Need.JUDGMENTS`.
        language: That of the query's terms, for a merger that reads text where there is no summary.

    Example:
        >>> import numpy as np
        >>> from fedmerge import Merger, MergeRequest
        >>> class BySize(Merger):
        ...     def score(self, request: MergeRequest):
        ...         sizes = [request.summary.sizes[request.position(each)] for each in request.lists]
        ...         return [np.log1p(size) / each.ranks for size, each in zip(sizes, request.lists)]
    """

    query: Query
    lists: list[ResultList]
    summary: Summary = None  # type: ignore[assignment]  # Absent only for mergers with uses_summary = False.
    fetch: Fetch | None = None
    cooperation: Cooperation | None = None
    notes: dict[str, float] = field(default_factory=dict)
    fits: list[dict[str, Any]] = field(default_factory=list)
    selection_floor: float = 0.0
    deadline: float = math.inf
    model: Model = None  # type: ignore[assignment]  # Absent only for mergers that do not learn.
    grades: Mapping[str, float] | None = None
    language: str = "english"

    @cached_property
    def _encoded(self) -> dict[Hashable, Vectors]:
        return {}

    @cached_property
    def _csi_scores(self) -> Floats:
        # The NaN at the end is what row -1, an unsampled document, reads.
        return np.append(self.summary.csi.scores(self.query), np.nan)

    @property
    def csi_scores(self) -> Floats:
        """The score of every sampled document."""
        return self._csi_scores[:-1]

    def sample_scores(self, results: ResultList) -> Floats:
        """The CSI score of each result; NaN where it was not sampled."""
        return self._csi_scores[results.sample_rows]

    def position(self, results: ResultList) -> int:
        """The place of the list's collection in the summary's arrays."""
        return self.summary.collections.index(results.collection)

    def download(self, picks: Sequence[tuple[int, int]], max_bytes: int | None = None) -> Floats:
        """Fetch results, each named by its list and position, for their CSI scores; NaN if that fails."""
        documents = self.download_terms(picks, max_bytes)
        scores = self.summary.csi.score_terms(self.query, [terms or [] for terms in documents])
        return np.where([terms is not None for terms in documents], scores, np.nan)

    def download_terms(
        self, picks: Sequence[tuple[int, int]], max_bytes: int | None = None
    ) -> list[list[str] | None]:
        """Like `download`, for each document's terms in order; None if the whole cannot be fetched."""
        documents = self.download_documents(picks, max_bytes)
        terms = self.summary.analyzer.terms
        return [terms(one.content) if one and not one.is_extract else None for one in documents]

    def download_documents(
        self, picks: Sequence[tuple[int, int]], max_bytes: int | None = None
    ) -> list[Document | None]:
        """Like `download`, for the documents, whose `content` is their text; None where that fails."""
        if self.fetch is None:
            raise InputError("a merger that downloads must declare needs = Need.DOWNLOADS")
        if not len(picks):
            return []
        self.notes["rounds"] = self.notes.get("rounds", 0) + 1
        pairs = [(self.lists[number].collection, self.lists[number].ids[at]) for number, at in picks]
        return self.fetch(pairs, max_bytes)

    def encode(self, keys: Sequence[Hashable], texts: Sequence[str]) -> Vectors:
        """A unit row for each text; NaN if that failed or came too late. Each key is encoded once."""
        meaning = self.summary.meaning
        if meaning is None:
            raise InputError("a merger that encodes needs an embedder, and must declare uses_embedder = True")
        new = {key: text for key, text in zip(keys, texts, strict=True) if key not in self._encoded}
        waiting = list(new)
        for start in range(0, len(waiting), meaning.embedder.batch):
            if time.monotonic() >= self.deadline:
                break
            batch = waiting[start : start + meaning.embedder.batch]
            self._encoded.update(zip(batch, meaning.documents([new[key] for key in batch]), strict=True))
            self.notes["encodings"] = self.notes.get("encodings", 0) + len(batch)
        missing = np.full(meaning.vectors.shape[1], np.nan, np.float32)
        rows = [self._encoded.get(key, missing) for key in keys]
        return np.array(rows, np.float32).reshape(len(keys), len(missing))

    def cooperating(self) -> Cooperation:
        """`cooperation`, or an InputError where there is none."""
        if self.cooperation is None:
            raise InputError("this merger needs cooperating collections, and needs = Need.COOPERATION")
        return self.cooperation


class Merger(Learner):
    """Makes the scores of several result lists comparable. Define `score`.

    Annotated attributes with defaults are its arguments. Sorting, ties and documents that several lists
    hold are dealt with afterwards.

    Example:
        >>> import fedmerge
        >>> class Damped(fedmerge.Merger):
        ...     uses_summary = False
        ...     k: float = 10.0
        ...
        ...     def score(self, request):
        ...         return [1 / (self.k + results.ranks) for results in request.lists]
        >>> fedmerge.run(merger=Damped(k=3))  # doctest: +SKIP
    """

    uses_summary: ClassVar[bool] = True
    """Whether it reads what sampling learned. One that does not can also fuse runs."""

    def check_engines(self, engines: Sequence[str]) -> str | None:
        """A warning, if the method's assumptions do not hold for these engines."""
        return None

    def score(self, request: MergeRequest) -> list[Floats]:
        """For each list, a comparable score for each result. No list is empty."""
        raise missing_function("merger", self, "score(self, request)", "an array of scores for each list")


MERGERS = Family("merger", Merger)


class _Lazy:
    """A field that may be given as a function, which is called when the field is first read."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, results: ResultList, owner: type) -> Any:
        fields = vars(results)
        if callable(fields[self._name]):
            fields[self._name] = fields[self._name]()
        return fields[self._name]

    def __set__(self, results: ResultList, given: Any) -> None:
        vars(results)[self._name] = given


class LazyList(ResultList):
    """Its `ids` and `sample_rows` may be given as functions."""

    ids: Any = _Lazy()
    sample_rows: Any = _Lazy()

    def __len__(self) -> int:
        return len(self.keys)

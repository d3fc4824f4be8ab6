"""Reading a search artifact back as the result lists that mergers take."""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from itertools import accumulate, groupby
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...core.arrays import Ints, Strings
from ...core.arrow import single_chunk
from ...merging.base import LazyList, ResultList
from ...merging.merge import pseudo_scores
from ...store.artifact import Artifact, RowGroups
from ...summaries.summary import Summary

_CODED = ("doc_id", "identity")
_PLAIN = ("score", "text", "title_length", "digest", "keep_order", "trust")
_Columns = dict[str, NDArray[Any]]


class _Stored(NamedTuple):
    """A list: its row of the table `lists`, and where it lies in its collection's `columns`."""

    entry: dict[str, Any]
    columns: _Columns
    rows: slice


class StoredLists:
    """The result lists of a search. Ids are kept as integer codes, which index `vocabulary`.

    With `query_ids`, only the lists of those queries are kept.
    """

    def __init__(
        self,
        search: Artifact,
        summary: Summary | None,
        exclude_self: bool,
        query_ids: Collection[str] | None = None,
    ) -> None:
        self._summary = summary
        self._exclude_self = exclude_self
        self._lists: dict[tuple[str, str], _Stored] = {}
        stored = RowGroups(search.files("results")[0]).column_names
        coders = {name: _Coder() for name in _CODED if name in stored}
        for entries, results in _by_collection(
            search, [name for name in (*_CODED, *_PLAIN) if name in stored]
        ):
            self._keep(entries, results, coders, query_ids)
        known = {name: coder.unified() for name, coder in coders.items()}
        self.vocabulary = known["doc_id"]
        self._identities = known.get("identity", self.vocabulary)

    def id_codes(self, query_id: str, collection: str) -> Ints:
        """The place in `vocabulary` of each result of one list."""
        return self._columns(query_id, collection)["doc_id"]

    def get(self, query_id: str, collection: str, selection_score: float) -> ResultList:
        """One collection's answer to one query."""
        entry = self._lists[query_id, collection].entry
        own = self._columns(query_id, collection)
        keys = own.get("identity", own["doc_id"])
        lazy: dict[str, Any] = {
            "ids": lambda: self._ids.take(own["doc_id"]),
            "sample_rows": lambda: self._sample_rows.take(keys),
        }
        return LazyList(
            collection,
            scores=own["score"].astype(float) if entry["has_scores"] else pseudo_scores(len(keys)),
            has_scores=entry["has_scores"],
            keys=keys.copy(),
            total=entry["total"],
            texts=own["text"].tolist() if "text" in own else None,
            selection_score=selection_score,
            digests=own["digest"].tolist() if "digest" in own else None,
            keep_order="keep_order" in own and bool(own["keep_order"].any()),
            trust=float(own["trust"][0]) if "trust" in own and len(keys) else None,
            title_lengths=own["title_length"].tolist() if "title_length" in own else None,
            **lazy,
        )

    def _columns(self, query_id: str, collection: str) -> _Columns:
        _, columns, rows = self._lists[query_id, collection]
        own = {name: column[rows] for name, column in columns.items()}
        if not self._exclude_self:
            return own
        is_other = self._ids[own["doc_id"]] != query_id
        return {name: column[is_other] for name, column in own.items()}

    def _keep(
        self,
        entries: list[dict[str, Any]],
        results: pa.Table,
        coders: dict[str, "_Coder"],
        query_ids: Collection[str] | None,
    ) -> None:
        """Copy out a collection's results, from the first list that is wanted to the last."""
        starts = list(accumulate((entry["results"] for entry in entries), initial=0))
        wanted = [
            at for at, entry in enumerate(entries) if query_ids is None or entry["query_id"] in query_ids
        ]
        first, stop = (starts[wanted[0]], starts[wanted[-1] + 1]) if wanted else (0, 0)
        columns = {}
        for name in results.column_names:
            column = single_chunk(results[name])[first:stop]
            columns[name] = coders[name].codes(column) if name in coders else np.array(column)
        for at in wanted:
            entry = entries[at]
            rows = slice(starts[at] - first, starts[at + 1] - first)
            self._lists[entry["query_id"], entry["collection"]] = _Stored(entry, columns, rows)

    @cached_property
    def _ids(self) -> Strings:
        ids: Strings = self.vocabulary.to_numpy(zero_copy_only=False)
        return ids

    @cached_property
    def _sample_rows(self) -> Ints:
        if self._summary is None:
            return np.full(len(self._identities), -1)
        return self._summary.csi.rows(self._identities.to_pylist())


class _Coder:
    """Recodes several dictionary-encoded columns so that they share one dictionary."""

    def __init__(self) -> None:
        self._dictionaries: list[pa.Array] = []
        self._codes: list[Ints] = []
        self._size = 0

    def codes(self, column: pa.DictionaryArray) -> Ints:
        """The column's codes, which `unified` changes in place if it must."""
        self._codes.append(np.asarray(column.indices) + self._size)
        self._dictionaries.append(column.dictionary)
        self._size += len(column.dictionary)
        return self._codes[-1]

    def unified(self) -> pa.Array:
        """The distinct values of all the columns."""
        coded = pa.concat_arrays(self._dictionaries).dictionary_encode()
        if len(coded.dictionary) < len(coded):
            places = np.asarray(coded.indices)
            for codes in self._codes:
                codes[:] = places[codes]
        return coded.dictionary


def _by_collection(
    search: Artifact, columns: Sequence[str]
) -> Iterator[tuple[list[dict[str, Any]], pa.Table]]:
    """Each collection's rows of `lists` and `results`. Collections never share a row group of results."""
    files = [RowGroups(path, coded=True) for path in search.files("results")]
    groups = (file.read(number, columns) for file in files for number in range(len(file)))
    nothing = files[0].empty_table().select(columns)
    for _, of_collection in groupby(search.read("lists").to_pylist(), itemgetter("collection")):
        entries = list(of_collection)
        missing = sum(entry["results"] for entry in entries)
        tables = []
        while missing > 0:
            tables.append(next(groups))
            missing -= len(tables[-1])
        yield entries, pa.concat_tables(tables or [nothing], promote_options="default")

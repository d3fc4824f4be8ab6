"""The words that an experiment adds to its queries."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import pyarrow as pa

from ...retrieval.analysis import Query
from ...selection.expansion import Expansion, added_words
from ...store.artifact import Artifact
from ...store.draft import Draft
from ...summaries.summary import Summary

Added = Mapping[tuple[str, str], str]
"""The words added, by query and collection."""
_SCHEMA = pa.schema(dict.fromkeys(("query_id", "collection", "added"), pa.string()))


@dataclass(frozen=True)
class Expanding:
    """An expansion, with what it reads."""

    method: Expansion
    summary: Summary
    queries: list[Query]

    def write(self, draft: Draft, asked: Mapping[str, Mapping[str, int]]) -> Added:
        """The table `expansions`, for the queries that each of these collections is asked."""
        collections = defaultdict(list)
        for name, query_ids in asked.items():
            for query_id in query_ids:
                collections[query_id].append(name)
        added = {}
        for query in self.queries:
            if names := collections.get(query.id):
                for name, words in added_words(self.method, query, self.summary, names).items():
                    added[query.id, name] = words
        rows = [dict(zip(_SCHEMA.names, (*pair, words), strict=True)) for pair, words in added.items()]
        draft.write("expansions", pa.Table.from_pylist(rows, _SCHEMA))
        return added


def read_added(search: Artifact) -> Added:
    """Empty if the search had no expansion."""
    rows = search.read("expansions").to_pylist() if search.files("expansions") else []
    return {(row["query_id"], row["collection"]): row["added"] for row in rows}

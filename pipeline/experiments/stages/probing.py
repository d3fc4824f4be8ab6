"""Sending a selector's probe queries in an experiment, and counting their cost."""

from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pyarrow as pa

from ...core.settings import Settings
from ...core.source import Results, Source
from ...merging.costs import Cost, probing_cost
from ...retrieval.analysis import Analyzer
from ...selection.prober import Prober, unranked_notes
from ...store.artifact import Artifact
from ...store.draft import Draft
from .testbed import Testbed

_SPENT = ("probes", "searches", "results", "snippet_bytes", "bytes")
_SCHEMA = pa.schema({"query_id": pa.string()} | dict.fromkeys(_SPENT, pa.int64()))
_MOST_AT_ONCE = 32


class ProbeRecorder:
    """Gives each query a prober and adds up the costs. If a source fails, the stage fails."""

    def __init__(self, testbed: Testbed, settings: Settings) -> None:
        self._testbed = testbed
        self._analyzer = Analyzer(settings.language)
        self._is_live = bool(settings.federation)
        self._rows: list[dict[str, object]] = []
        self._total = Cost(collections=0, results=0)
        self._unranked: dict[str, str] = {}

    def prober(self, collections: Sequence[str]) -> Prober:
        """A new prober, for one query."""
        return Prober(collections, self._send, self._analyzer)

    def record(self, query_id: str, prober: Prober) -> None:
        """Record the cost of a query's probes."""
        cost = probing_cost(prober.sent, prober.answers)
        spent = {name: getattr(cost, name) for name in _SPENT}
        self._rows.append({"query_id": query_id, **spent})
        self._total.add(spent)
        self._unranked |= prober.unranked

    def write(self, draft: Draft) -> None:
        """The table `spent`, and the notes."""
        draft.write("spent", pa.Table.from_pylist(self._rows, _SCHEMA))
        total = self._total
        draft.notes.append(
            f"{total.probes:,} probes for {len(self._rows):,} queries "
            f"gave {total.results:,} results, of {total.bytes:,} bytes"
        )
        draft.notes += unranked_notes(dict(sorted(self._unranked.items())))

    def _send(self, pairs: Sequence[tuple[str, str]], depth: int) -> list[Results]:
        """Send the probes. Live sources are searched in parallel, each within its rate limit."""
        queries = defaultdict(list)
        for name, query in pairs:
            queries[name].append(query)
        sources = [self._testbed.source(name) for name in queries]
        with ThreadPoolExecutor(_MOST_AT_ONCE) as pool:
            each = pool.map if self._is_live else map
            answers = dict(
                zip(queries, each(partial(_answers, depth), sources, queries.values()), strict=True)
            )
        return [answers[name][query] for name, query in pairs]


def _answers(depth: int, source: Source, queries: list[str]) -> dict[str, Results]:
    return {query: source.search(query, depth) for query in queries}


def spent_on_probes(select: Artifact) -> dict[str, dict[str, int]]:
    """By query, what its probes add to each cost. Empty if the selector sends none."""
    rows = select.read("spent").to_pylist() if select.files("spent") else []
    return {row.pop("query_id"): row for row in rows}

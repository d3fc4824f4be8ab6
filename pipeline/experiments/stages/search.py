"""Sending the queries, perhaps expanded, to the chosen collections, and storing their result lists."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ...core.errors import InputError, flag
from ...core.settings import Settings
from ...core.source import Results
from ...merging.costs import planning_cost
from ...retrieval.analysis import Query
from ...retrieval.engine import BOOLEAN, DENSE
from ...selection.expansion import Expansion, added_words, expanded_text
from ...store.artifact import Artifact
from ...store.draft import Draft
from ...summaries.summary import Summary
from ..context import Context
from .select import chosen_collections
from .testbed import AnswerFormat, Testbed

Added = Mapping[tuple[str, str], str]
"""The words added, by query and collection."""
_EXPANSIONS = pa.schema(dict.fromkeys(("query_id", "collection", "added"), pa.string()))


@dataclass(frozen=True)
class QueryExpander:
    """Applies an expansion method to the experiment's queries."""

    method: Expansion
    summary: Summary
    queries: list[Query]

    def write(self, draft: Draft, asked: Mapping[str, Mapping[str, int]]) -> Added:
        """Expand the queries that each collection is sent, and write the table `expansions`."""
        collections = defaultdict(list)
        for name, query_ids in asked.items():
            for query_id in query_ids:
                collections[query_id].append(name)
        added = {}
        for query in self.queries:
            if names := collections.get(query.id):
                for name, words in added_words(self.method, query, self.summary, names).items():
                    added[query.id, name] = words
        rows = [dict(zip(_EXPANSIONS.names, (*pair, words), strict=True)) for pair, words in added.items()]
        draft.write("expansions", pa.Table.from_pylist(rows, _EXPANSIONS))
        return added


def read_added(search: Artifact) -> Added:
    """The words that a search added to its queries. Empty if it had no expansion."""
    rows = search.read("expansions").to_pylist() if search.files("expansions") else []
    return {(row["query_id"], row["collection"]): row["added"] for row in rows}


SNIPPET_WORDS = 30
_LISTS = pa.schema(
    {"query_id": pa.string(), "collection": pa.string(), "results": pa.int64()}
    | {"total": pa.int64(), "has_scores": pa.bool_()}
)
_SPENT = ("searches", "results", "snippet_bytes", "bytes")
_PLANS = pa.schema(
    {"query_id": pa.string(), "collection": pa.string(), "requests": pa.list_(pa.string())}
    | dict.fromkeys(_SPENT, pa.int64())
)
PLANNED_SOURCES = "planned-sources"
"""The input that is set if a live source declares that its queries must be planned."""


def has_boolean_engines(settings: Settings) -> bool:
    """Whether any collection is simulated by an engine that does not rank."""
    return not (settings.federation or settings.runs) and BOOLEAN in settings.engines.split()


def plans_queries(context: Context) -> bool:
    """Whether the queries to any collection are planned from the term statistics."""
    return has_boolean_engines(context.settings) or bool(context.input(PLANNED_SOURCES))


def spent_on_plans(search: Artifact) -> dict[str, Counter[str]]:
    """By query, what its planned requests cost beyond the stored lists. Empty if none was planned."""
    spent: dict[str, Counter[str]] = defaultdict(Counter)
    for row in search.read("plans").to_pylist() if search.files("plans") else []:
        spent[row["query_id"]].update({name: row[name] for name in _SPENT})
    return spent


def snippet_length(settings: Settings) -> int:
    """The snippet length of simulated engines. It is unset if only --near-duplicates needs snippets."""
    return SNIPPET_WORDS if settings.snippet_words is None else settings.snippet_words


def answer_format(settings: Settings) -> AnswerFormat:
    """How the collections answer the experiment's queries. Live sources decide on scores and text."""
    if settings.federation:
        return AnswerFormat(depth=settings.depth)
    return AnswerFormat(settings.hide_scores, snippet_length(settings))


def hides_text(settings: Settings) -> bool:
    """Whether results carry text only for finding near-duplicates, so that methods must not see it."""
    return not settings.federation and settings.snippet_words is None


def write_results(
    draft: Draft,
    testbed: Testbed,
    select: Artifact,
    queries: Artifact,
    depth: int,
    expanding: QueryExpander | None = None,
) -> None:
    """Search the chosen collections, each to the depth that the selector wants, up to `depth`."""
    asked = _depths_by_collection(select, depth)
    if not asked:
        raise InputError("--selector chose no collection for any query")
    write_lists(draft, testbed, asked, queries, expanding)


def write_lists(
    draft: Draft,
    testbed: Testbed,
    asked: Mapping[str, Mapping[str, int]],
    queries: Artifact,
    expanding: QueryExpander | None = None,
) -> None:
    """Ask this part's collections; `asked` gives the depth by collection and query.

    `results` holds the lists one after another, in the order and with the lengths that `lists` gives.
    `plans` holds the requests of the planned queries, with their cost beyond that of the lists.
    """
    texts = {row["query_id"]: row["text"] for row in queries.read("queries").to_pylist()}
    names = sorted(asked)
    own = [names[number] for number in draft.share(len(names))]
    added = expanding.write(draft, {name: asked[name] for name in own}) if expanding else {}
    lists, plans = [], []
    for name in draft.progress(own, "collections"):
        sent = {id: expanded_text(texts[id], added.get((id, name), "")) for id in asked[name]}
        answers = testbed.answers(name, [(id, sent[id], depth) for id, depth in asked[name].items()])
        columns = _ranks_and_scores(name, list(asked[name]), answers) | testbed.result_columns(name, answers)
        if "text" in columns:
            columns["title_length"] = _title_lengths(answers)
        draft.write("results", pa.table(columns))
        for query_id, answer in zip(asked[name], answers, strict=True):
            row = (query_id, name, len(answer.ids), answer.total, answer.scores is not None)
            lists.append(dict(zip(_LISTS.names, row, strict=True)))
            if answer.requests:
                plan = {"query_id": query_id, "collection": name, "requests": list(answer.requests)}
                plans.append(plan | vars(planning_cost(answer)))
    draft.write("lists", pa.Table.from_pylist(lists, _LISTS))
    if plans:
        draft.write("plans", pa.Table.from_pylist(plans, _PLANS))


def _depths_by_collection(select: Artifact, most: int) -> dict[str, dict[str, int]]:
    chosen = chosen_collections(select).to_pydict()
    depths = chosen.get("depth") or [None] * len(chosen["collection"])
    asked: dict[str, dict[str, int]] = defaultdict(dict)
    for name, query_id, depth in zip(chosen["collection"], chosen["query_id"], depths, strict=True):
        asked[name][query_id] = min(depth or most, most)
    return asked


def _ranks_and_scores(name: str, query_ids: list[str], answers: list[Results]) -> dict[str, pa.Array]:
    lengths = [len(answer.ids) for answer in answers]
    query_numbers = np.repeat(np.arange(len(answers), dtype=np.int32), lengths)
    by_answer = [np.full(len(one.ids), np.nan) if one.scores is None else one.scores for one in answers]
    scores = np.concatenate(by_answer).astype(np.float32)
    return {
        "query_id": pa.DictionaryArray.from_arrays(query_numbers, query_ids),
        "collection": pa.DictionaryArray.from_arrays(np.zeros_like(query_numbers), [name]),
        "rank": np.concatenate([np.arange(1, length + 1, dtype=np.int32) for length in lengths]),
        "score": pa.array(scores, mask=np.isnan(scores)),
    }


def _title_lengths(answers: list[Results]) -> pa.Array:
    """How many characters at the start of each result's text are its title."""
    titles = (title for answer in answers for title in answer.titles or [""] * len(answer.ids))
    return pa.array(map(len, titles), pa.int32())


def check_global_idf(settings: Settings) -> None:
    """Raise an InputError if no engine could obey --global-idf."""
    for name in ("federation", "runs"):
        if getattr(settings, name):
            raise InputError(
                f"--global-idf needs a partitioned corpus: the engines behind {flag(name)} "
                "rank by their own statistics"
            )
    if (engines := set(settings.engines.split())) <= {DENSE, BOOLEAN}:
        only = " and ".join(sorted(engines))
        raise InputError(f"--global-idf needs an engine that ranks by words, and --engines has only {only}")


def global_idf_notes(settings: Settings) -> list[str]:
    """A note if --global-idf has no effect on some of the engines."""
    return [
        f"--global-idf has no effect on the {engine} engines, which use no term statistics"
        for engine in (DENSE, BOOLEAN)
        if settings.global_idf and engine in settings.engines.split()
    ]

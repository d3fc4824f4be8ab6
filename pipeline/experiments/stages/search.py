"""The result lists of the chosen collections."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from ...core.errors import InputError
from ...core.settings import Settings
from ...core.source import Results
from ...selection.expansion import expanded_text
from ...store.artifact import Artifact
from ...store.draft import Draft
from .expansion import Expanding
from .select import chosen_collections
from .testbed import AnswerFormat, Testbed

SNIPPET_WORDS = 30
_LISTS = pa.schema(
    {"query_id": pa.string(), "collection": pa.string(), "results": pa.int64()}
    | {"total": pa.int64(), "has_scores": pa.bool_()}
)


def shown_words(settings: Settings) -> int:
    """The words of a simulated engine's snippets. A plan leaves them unset if only duplicates need them."""
    return SNIPPET_WORDS if settings.snippet_words is None else settings.snippet_words


def answer_format(settings: Settings) -> AnswerFormat:
    """How the collections answer the experiment's queries. Live sources decide on scores and text."""
    if settings.federation:
        return AnswerFormat(depth=settings.depth)
    return AnswerFormat(settings.hide_scores, shown_words(settings))


def hides_text(settings: Settings) -> bool:
    """Whether results carry text only for finding near-duplicates, so that methods must not see it."""
    return not settings.federation and settings.snippet_words is None


def write_results(
    draft: Draft,
    testbed: Testbed,
    select: Artifact,
    queries: Artifact,
    depth: int,
    expanding: Expanding | None = None,
) -> None:
    """The answers of the chosen collections, each as deep as the selector wants it, up to `depth`."""
    asked = _depths_by_collection(select, depth)
    if not asked:
        raise InputError("--selector chose no collection for any query")
    write_lists(draft, testbed, asked, queries, expanding)


def write_lists(
    draft: Draft,
    testbed: Testbed,
    asked: Mapping[str, Mapping[str, int]],
    queries: Artifact,
    expanding: Expanding | None = None,
) -> None:
    """Ask this part's collections; `asked` gives the depth by collection and query.

    `results` holds the lists one after another, in the order and with the lengths that `lists` gives.
    """
    texts = {row["query_id"]: row["text"] for row in queries.read("queries").to_pylist()}
    names = sorted(asked)
    own = [names[number] for number in draft.share(len(names))]
    added = expanding.write(draft, {name: asked[name] for name in own}) if expanding else {}
    lists = []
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
    draft.write("lists", pa.Table.from_pylist(lists, _LISTS))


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

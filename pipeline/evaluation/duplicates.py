"""TREC FedWeb's duplicate penalty: a page is relevant only where it first appears in a run."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from ..datasets.judgments import matched_documents

NO_DUPLICATES = "none"
"""The value of --duplicates that turns the penalty off."""


def page_numbers(groups: Iterable[Sequence[str]]) -> dict[str, int]:
    """Map each id to the number of its page. Groups that share an id are one page."""
    pages: dict[str, int] = {}
    members: dict[int, list[str]] = {}
    for number, group in enumerate(groups):
        overlapping = sorted({pages[id] for id in group if id in pages})
        members[number] = [*group, *(id for page in overlapping for id in members.pop(page))]
        pages |= dict.fromkeys(members[number], number)
    return pages


def without_later_copies(
    run: pa.Table, judgments: pa.Table, pages: Mapping[str, int], note: Callable[[str], None]
) -> pa.Table:
    """Return the judgments with grade 0 for each result that follows another copy of its page in the run.

    Copies that the run does not return keep their grades, as they do in the track's evaluation.
    """
    judged = judgments.to_pylist()
    known = {*pc.unique(run["doc_id"].cast(pa.string())).to_pylist(), *(row["doc_id"] for row in judged)}
    spelled = matched_documents(set(pages), known, lambda text: note(f"in the duplicates, {text}"))
    pages = {spelled.get(id, id): page for id, page in pages.items()}
    if not any(row["doc_id"] in pages for row in judged):
        note(
            f"no duplicate is a judged document, so none is penalised; do the ids line up? The duplicates "
            f"have {min(pages)!r} and the judgments have {judged[0]['doc_id']!r}"
        )
    later = _later_copies(run, pages)
    grades = [
        min(row["relevance"], 0) if (row["query_id"], row["doc_id"]) in later else row["relevance"]
        for row in judged
    ]
    return judgments.set_column(judgments.column_names.index("relevance"), "relevance", pa.array(grades))


def _later_copies(run: pa.Table, pages: Mapping[str, int]) -> set[tuple[str, str]]:
    listed = run.filter(pc.is_in(run["doc_id"].cast(pa.string()), pa.array(list(pages))))
    seen = set()
    later = set()
    for row in sorted(listed.to_pylist(), key=lambda row: row["rank"]):
        page = (row["query_id"], pages[row["doc_id"]])
        if page in seen:
            later.add((row["query_id"], row["doc_id"]))
        seen.add(page)
    return later

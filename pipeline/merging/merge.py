"""Running a merger, and turning its scores into one ranking that contains each document once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats, Ints, falling_order, kth_highest
from ..core.errors import InputError
from ..core.method import Need
from ..core.source import Results, text_digest
from ..learning.learner import refuse_untrained
from ..retrieval.analysis import Query
from ..summaries.summary import Summary
from .base import Merger, MergeRequest, ResultList
from .duplicates import collapse
from .keys import first_mentions, numbered

_MIN_TERMS_KEPT = 0.8  # A share below 1, as engines cut snippets in the middle of words.
_PSEUDO_STEP = 0.001
_WIDENING = 4  # How many times more results are sorted when duplicates leave too few documents.


def without_outdated_samples(results: ResultList, query: Query, summary: Summary) -> ResultList:
    """Mark as unsampled each live result whose sampled text no longer matches what the source returns."""
    if results.digests is None:
        return results
    outdated = []
    for at, row in enumerate(results.sample_rows.tolist()):
        if row < 0:
            continue
        if digest := results.digests[at]:
            is_current = digest == text_digest(summary.csi.text(row))
        else:
            snippet = summary.analyzer.terms(results.texts[at] if results.texts else "")
            is_current = _could_be_source_of(snippet, summary.csi.terms(row), query)
        if not is_current:
            outdated.append(at)
    if not outdated:
        return results
    rows = results.sample_rows.copy()
    rows[outdated] = -1
    return replace(results, sample_rows=rows)


def _could_be_source_of(snippet: list[str], sampled: list[str], query: Query) -> bool:
    """Tell whether a result's snippet could have been cut from the sampled text.

    Release 0.1 stored snippets without marking them, so a sampled text that is no longer than the snippet may
    itself be a snippet, and is rejected.
    """
    missing = set(snippet).difference(sampled)
    mostly_kept = len(missing) <= (1 - _MIN_TERMS_KEPT) * len(set(snippet))
    return len(sampled) > len(snippet) and mostly_kept and missing.isdisjoint(query.terms)


@dataclass(frozen=True)
class Merged:
    """A merged ranking, best first: each result's list number, its position in that list, and its score."""

    lists: Ints
    positions: Ints
    scores: Floats


def pseudo_scores(length: int) -> Floats:
    """Return the scores 1, 0.999, 0.998 and so on, which stand in for scores that an engine hides."""
    return 1 - _PSEUDO_STEP * np.arange(length)


def result_lists(
    answers: Sequence[tuple[str, Results, float]],
    summary: Summary | None,
    keys: Sequence[Sequence[int]] | None = None,
) -> list[ResultList]:
    """Build the result lists from each collection's name, answer and selection score.

    Unless `keys` are given, they are assigned by the documents' identities, or else by their ids.
    """
    lists = []
    if keys is None:
        numbers: dict[str, int] = {}
        named = [results.identities or results.ids for _, results, _ in answers]
        keys = [[numbers.setdefault(identity, len(numbers)) for identity in own] for own in named]
    for (collection, results, selection_score), own_keys in zip(answers, keys, strict=True):
        count = len(results.ids)
        identities = results.identities or results.ids
        lists.append(
            ResultList(
                collection,
                ids=np.fromiter(results.ids, object, count),
                scores=pseudo_scores(count) if results.scores is None else np.asarray(results.scores, float),
                has_scores=results.scores is not None,
                keys=np.array(own_keys, int),
                sample_rows=summary.csi.rows(identities) if summary else np.full(count, -1),
                total=results.total,
                texts=results.texts,
                selection_score=selection_score,
                digests=results.digests,
                keep_order=results.keep_order,
                trust=results.trust,
                title_lengths=[len(title) for title in results.titles] if results.titles else None,
            )
        )
    return lists


def merge(
    merger: Merger,
    request: MergeRequest,
    limit: int | None = None,
    near_duplicates: float = 0.0,
    hide_text: bool = False,
) -> Merged:
    """Score the lists with a merger and return one ranking of at most `limit` distinct documents.

    Results whose texts have a similarity of at least `near_duplicates` count as one document; 0 turns this
    off. With `hide_text`, the texts are used only to find near-duplicates, and the merger does not see them.
    """
    if merger.uses_summary and request.summary is None:
        raise InputError(f"merger {merger} needs samples of the collections")
    refuse_untrained(merger, request.model)
    answered = [number for number, results in enumerate(request.lists) if len(results)]
    if not answered:
        return Merged(np.zeros(0, int), np.zeros(0, int), np.zeros(0))
    lists = [request.lists[number] for number in answered]
    if merger.uses_summary:
        lists = [without_outdated_samples(results, request.query, request.summary) for results in lists]
    if near_duplicates:
        lists = collapse(lists, near_duplicates)
    if hide_text:
        lists = [replace(results, texts=None) for results in lists]
    lengths = [len(results) for results in lists]
    scores = _scores(merger, replace(request, lists=lists))
    positions = np.concatenate([np.arange(length) for length in lengths])
    keys = np.concatenate([results.keys for results in lists])
    list_numbers = np.repeat(answered, lengths)
    order = _ranking(scores, positions, keys, limit)
    return Merged(list_numbers[order], positions[order], scores[order])


def _scores(merger: Merger, request: MergeRequest) -> Floats:
    """Call the merger with only the inputs that it declares, and return its checked scores as one array."""
    if Need.DOWNLOADS not in merger.needed():
        request.fetch = None
    if Need.COOPERATION not in merger.needed():
        request.cooperation = None
    if Need.JUDGMENTS not in merger.needed():
        request.grades = None
    lengths = [len(results) for results in request.lists]
    given = merger.score(request)
    try:
        scores = np.concatenate(given, dtype=float)
        valid = [len(part) for part in given] == lengths and scores.ndim == 1 and np.isfinite(scores).all()
    except (TypeError, ValueError):
        valid = False
    if not valid:
        raise InputError(f"merger {merger} must give one finite score for each result of each list")
    return scores


def _ranking(scores: Floats, positions: Ints, keys: Ints, limit: int | None) -> Ints:
    """Sorts only as many of the best results as it takes to find `limit` distinct documents.

    Equal scores go round robin.
    """
    if limit is None:
        best = _best_mentions(scores, positions, keys)
        return best[falling_order(scores[best], positions[best])]
    wanted = limit or len(scores)
    while True:
        threshold = kth_highest(scores, min(wanted, len(scores)))
        best = np.flatnonzero(scores >= threshold)
        order = _once_each(best[falling_order(scores[best], positions[best])], keys)
        if len(best) == len(scores) or len(order) >= limit:
            return order[:limit]
        wanted *= _WIDENING


def _once_each(order: Ints, keys: Ints) -> Ints:
    """Without the later mentions of a document. Mostly there are none, which a sort shows sooner."""
    mentioned = keys[order]
    ascending = np.sort(mentioned)
    has_copies = (ascending[1:] == ascending[:-1]).any()
    return order[first_mentions(*numbered(mentioned))] if has_copies else order


def _best_mentions(scores: Floats, positions: Ints, keys: Ints) -> Ints:
    """Of each document's results, the one that `falling_order` would put first."""
    documents, count = numbered(keys)
    highest = np.full(count, -np.inf)
    np.maximum.at(highest, documents, scores)
    never = np.iinfo(np.int64).max
    turns = np.where(scores == highest[documents], positions * len(keys) + np.arange(len(keys)), never)
    earliest = np.full(count, never)
    np.minimum.at(earliest, documents, turns)
    return np.flatnonzero(turns == earliest[documents])

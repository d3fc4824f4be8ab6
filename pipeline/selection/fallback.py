"""Asking more live sources where their samples say nothing of a query."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ..retrieval.analysis import Query
from ..summaries.summary import Summary
from .base import Selection

MAX_FALLBACK_SOURCES = 64


def lacks_evidence(query: Query, summary: Summary) -> bool:
    """Whether the query has a term that no sample holds, or none at all, so that any source may be best."""
    return not query.terms or not summary.lexicon.df(query.terms).any(axis=1).all()


def widened(selection: Selection, query: Query, summary: Summary) -> Selection:
    """The selection, which goes further down its order if it would be a guess."""
    if not lacks_evidence(query, summary):
        return selection
    most = min(len(selection.order), MAX_FALLBACK_SOURCES)
    return replace(selection, chosen=max(selection.chosen, most))


def with_unranked(selection: Selection, names: Sequence[str], unranked: Collection[str]) -> Selection:
    """The selection among the other collections, followed by all the `unranked`, which are asked too."""
    is_unranked = np.array([names[at] in unranked for at in selection.order])
    ranked = selection.order[~is_unranked]
    asked = np.concatenate([ranked[: selection.chosen], selection.order[is_unranked]])
    return replace(selection, order=np.concatenate([asked, ranked[selection.chosen :]]), chosen=len(asked))

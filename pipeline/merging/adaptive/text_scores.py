"""Scores of texts that are in no index, from just what they hold of the query."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats
from ...retrieval.analysis import Query
from ...retrieval.models import MODELS, Statistics, unit_scores
from ...retrieval.term_positions import Reading, reader_for
from ..base import MergeRequest


def read_texts(request: MergeRequest, texts: Sequence[str]) -> list[Reading]:
    """Each text's length, and the places of the query's terms in it."""
    return reader_for(request.summary.analyzer.language, request.query.terms).read(texts) if texts else []


class Scorer:
    """Scores readings for one query under some statistics, from 0, where no term matches, to 1."""

    def __init__(self, statistics: Statistics, model: str, query: Query) -> None:
        self._statistics = statistics
        self._model = model
        self._query = query
        self._positions = {term: position for position, term in enumerate(query.terms)}
        self._floor, self._gain = MODELS[model](statistics, query)

    def scores(self, readings: Sequence[Reading]) -> Floats:
        """What `score_documents` and `unit_scores` make of the texts' whole terms."""
        matches = [
            (number, self._positions[term], len(places[term]), length)
            for number, (length, places) in enumerate(readings)
            for term in sorted(places)
        ]
        numbers, positions, tf, lengths = np.array(matches, int).reshape(-1, 4).T
        gains = np.bincount(numbers, self._gain(positions, tf, lengths.astype(float)), len(readings))
        return unit_scores(self._statistics, self._model, self._query, self._floor + gains)


def csi_scorer(request: MergeRequest) -> Scorer:
    """The scorer whose scores compare with those of the sampled documents."""
    csi = request.summary.csi
    return Scorer(csi.index, csi.model, request.query)

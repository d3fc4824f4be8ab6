"""Semantic scores from embeddings, blended with the adaptive merger's lexical scores."""

from collections.abc import Mapping

import numpy as np

from ...core.arrays import Floats, Ints, top
from ..base import MergeRequest

_SAMPLES_IN_SCALE = 5
_SMALLEST_SPREAD = 0.05
_SEMANTIC_WEIGHT = 0.5


class SemanticScores:
    """The embedding similarity of each modelled result to the query, and the remaining encoding budget.

    If there is no embedder, or it has failed, `blend` returns the lexical scores unchanged.
    """

    def __init__(self, request: MergeRequest, keys: Ints, sample_rows: Ints, budget: int) -> None:
        self._request = request
        self._keys = keys
        self._budget = budget
        self._has_encoded = False
        self._cosines = np.full(len(keys), np.nan)
        self._query: Floats | None = None
        meaning = request.summary.meaning
        if meaning is None or not len(meaning.vectors):
            return
        self._query = meaning.query(request.query.text)
        if self._query is None:
            return
        self._sample_cosines = meaning.vectors @ self._query
        is_sampled = sample_rows >= 0
        self._cosines[is_sampled] = self._sample_cosines[sample_rows[is_sampled]]

    @property
    def is_usable(self) -> bool:
        """Whether there is an embedder and it has not failed."""
        return self._query is not None

    def encode(self, texts: Mapping[int, str]) -> None:
        """Encode full documents while the budget lasts. `texts` maps keys to texts, most promising first."""
        keys = list(texts)[: self._budget]
        if self._query is None or not keys:
            return
        self._budget -= len(keys)
        cosines = self._request.encode(keys, [texts[key] for key in keys]) @ self._query
        for key, cosine in zip(keys, cosines, strict=True):
            self._cosines[self._keys == key] = cosine
        self._has_encoded |= bool(np.isfinite(cosines).any())
        if not self._has_encoded:
            self._query = None

    def blend(self, lexical: Floats, rows: list[int] | None = None) -> Floats:
        """Return the mean of the lexical and semantic scores of `rows`, or of all rows.

        The result is NaN wherever `lexical` is.
        """
        if self._query is None:
            return lexical
        cosines = self._cosines if rows is None else self._cosines[rows]
        semantic = _impute(_on_sample_scale(cosines, self._sample_cosines), lexical)
        return (1 - _SEMANTIC_WEIGHT) * lexical + _SEMANTIC_WEIGHT * semantic


def _on_sample_scale(cosines: Floats, sample_cosines: Floats) -> Floats:
    """Rescale cosines so that the sample's mean is 0 and the mean of its best five is 1."""
    usual = sample_cosines.mean()
    best = sample_cosines[top(sample_cosines, _SAMPLES_IN_SCALE)].mean()
    scaled: Floats = (cosines - usual) / max(best - usual, _SMALLEST_SPREAD)
    return scaled


def _impute(semantic: Floats, lexical: Floats) -> Floats:
    """Fill in each missing semantic score with the lexical score plus the mean gap between the two kinds."""
    gaps = semantic - lexical
    is_known = np.isfinite(gaps)
    gap = gaps[is_known].mean() if is_known.any() else 0.0
    return np.where(np.isnan(semantic), lexical + gap, semantic)

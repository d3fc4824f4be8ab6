"""Scores by meaning, on the scale of the scores by words: "With an embedder" in docs/adaptive.md."""

from collections.abc import Mapping

import numpy as np

from ...core.arrays import Floats, Ints, top
from ..base import MergeRequest

_SAMPLES_IN_SCALE = 5
_SMALLEST_SPREAD = 0.05
_MEANING_SHARE = 0.5


class MeaningScores:
    """What is known of the meaning of one query's results, a row each, and the encodings that are left.

    Without an embedder, or once it has failed, `blend` gives back the scores by words.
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
        """Whether there is an embedder, and it works."""
        return self._query is not None

    def encode(self, texts: Mapping[int, str]) -> None:
        """Encode whole documents, given by key and the most promising first, while the budget lasts."""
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

    def blend(self, by_words: Floats, rows: list[int] | None = None) -> Floats:
        """The mean of the two scores of `rows`, or of all rows. It is NaN where `by_words` is."""
        if self._query is None:
            return by_words
        cosines = self._cosines if rows is None else self._cosines[rows]
        by_meaning = _filled(_on_sample_scale(cosines, self._sample_cosines), by_words)
        return (1 - _MEANING_SHARE) * by_words + _MEANING_SHARE * by_meaning


def _on_sample_scale(cosines: Floats, sample_cosines: Floats) -> Floats:
    """Scale so that the sample's mean is 0, and the mean of its best five is 1."""
    usual = sample_cosines.mean()
    best = sample_cosines[top(sample_cosines, _SAMPLES_IN_SCALE)].mean()
    scaled: Floats = (cosines - usual) / max(best - usual, _SMALLEST_SPREAD)
    return scaled


def _filled(by_meaning: Floats, by_words: Floats) -> Floats:
    """A document without a vector gets its score by words, plus the mean gap between the others' two."""
    gaps = by_meaning - by_words
    is_known = np.isfinite(gaps)
    gap = gaps[is_known].mean() if is_known.any() else 0.0
    return np.where(np.isnan(by_meaning), by_words + gap, by_meaning)

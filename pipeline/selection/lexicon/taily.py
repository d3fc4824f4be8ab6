"""Taily selection."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.method import Need
from ...retrieval.index import InvertedIndex
from ..base import SelectionRequest
from ..voting import Voting

_TINY = 1e-9  # Keeps the Gamma models defined where a collection has no match, or equal scores.
_Moments = tuple[float, float, float]


class Taily(Voting):
    """Estimates how many of the central ranking's first `top` documents each collection contains.

    It fits a Gamma distribution to each collection's language-model scores, which use Dirichlet smoothing
    with the parameter `mu`. If no collection contains every query term, all score 0 and the order is that of
    `lm`.
    """

    name = "taily"
    ignores = ("csi_model",)
    paper = "Aly et al. 2013"
    needs = Need.COOPERATION
    stops_early = True
    top: int = 400
    mu: float = 2500.0

    def check(self) -> None:
        self.require(self.top > 0 and self.mu > 0, "top and mu must be positive")

    def score(self, request: SelectionRequest) -> Floats:
        if request.cooperation is None:
            raise InputError("taily needs cooperating collections")
        indexes = [request.cooperation.indexes[name] for name in request.summary.collections]
        terms = [term for term in request.query.terms if any(index.ctf(term) for index in indexes)]
        if not terms:
            return np.zeros(len(indexes))
        # These arrays are terms by collections, with the whole corpus as a last column.
        moments = np.array([self._moments(term, indexes) for term in terms], float)
        df, means, variances = np.moveaxis(moments, 2, 0)
        sizes = [index.size for index in indexes]
        matches = _count_with_all_terms(df, np.array([*sizes, sum(sizes)]))
        counts = self._in_top(matches, means.sum(axis=0), variances.sum(axis=0))
        return self.top * counts / (counts.sum() or 1)

    def _moments(self, term: str, indexes: Sequence[InvertedIndex]) -> list[_Moments]:
        """Return the term's df and the moments of its scores, for each collection and then for the corpus.

        The moments are the mean, measured from the lowest score in the corpus, and the variance.
        """
        ctf = sum(index.ctf(term) for index in indexes)
        words = sum(index.words for index in indexes)
        prior = self.mu * ctf / words
        scores = []
        for index in indexes:
            rows, tf = index.postings(term)
            scores.append(np.log((tf + prior) / (index.lengths[rows] + self.mu)))
        overall = np.concatenate(scores)
        lowest = overall.min()
        return [_score_moments(part, lowest) for part in (*scores, overall)]

    def _in_top(self, matches: Floats, mean: Floats, variance: Floats) -> Floats:
        """Estimate how many of each collection's matches score high enough for the corpus's `top`."""
        from scipy.special import gammaincc, gammainccinv

        mean = np.maximum(mean, _TINY)
        variance = np.maximum(variance, _TINY)
        shape = mean**2 / variance
        scale = variance / mean
        top_share = self.top / max(matches[-1], self.top)
        cutoff = scale[-1] * gammainccinv(shape[-1], top_share)
        counts: Floats = matches * gammaincc(shape, cutoff / scale)
        return counts[:-1]


def _score_moments(scores: Floats, lowest: float) -> _Moments:
    if not len(scores):
        return 0, 0, 0
    return len(scores), float(scores.mean() - lowest), float(scores.var())


def _count_with_all_terms(df: Floats, sizes: Floats) -> Floats:
    """Estimate the number of documents that contain every term.

    Terms are assumed to be independent among the documents that contain at least one of them.
    """
    share_with_none = np.prod(1 - df / sizes, axis=0)
    with_any = np.maximum(sizes * (1 - share_with_none), _TINY)
    return with_any * np.prod(df / with_any, axis=0)

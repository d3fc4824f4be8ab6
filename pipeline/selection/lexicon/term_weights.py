"""Selectors that weigh the query's terms in each collection's statistics."""

from typing import Literal

import numpy as np

from ...core.arrays import Floats
from ..base import Selection, SelectionRequest, Selector
from ..sample_based.voting import Voting

_TINY = 1e-12  # Keeps a term that no sample holds from dividing by zero.


class BooleanGloss(Voting):
    """The estimated number of documents that hold every query term. Ties go by `lm`."""

    name = "bgloss"
    ignores = ("csi_model",)
    paper = "Gravano et al. 1994"

    def score(self, request: SelectionRequest) -> Floats:
        lexicon = request.summary.lexicon
        df = lexicon.df(request.query.terms)
        known_terms = df.any(axis=1)
        shares = df[known_terms] / np.maximum(lexicon.documents, 1)
        return lexicon.sizes * np.prod(shares, axis=0)


class VectorGloss(Voting):
    """The summed lnc.ltc similarity of a collection's documents above `threshold`, scaled to its size.

    The threshold is a cosine. The statistics do not say which documents hold a term, so each that does is
    given the term's mean weight, and `terms` says how they overlap. With `together`, a document that holds
    a term also holds all the query's commoner ones; with `apart`, none holds two. At threshold 0 the two
    agree. Above it, ties go by `lm`. These two estimates are the project's choice.
    """

    name = "vgloss"
    ignores = ("csi_model",)
    paper = "Gravano et al. 1999"
    threshold: float = 0.0
    terms: Literal["together", "apart"] = "together"

    def check(self) -> None:
        self.require(0 <= self.threshold < 1, "threshold must be from 0 to below 1")

    def select(self, request: SelectionRequest) -> Selection:
        return super().select(request) if self.threshold else Selector.select(self, request)

    def score(self, request: SelectionRequest) -> Floats:
        lexicon = request.summary.lexicon
        if self.threshold:
            similarity = self._above_threshold(request)
        else:
            similarity = ltc_weights(request) @ lexicon.weight(request.query.terms)
        return similarity * lexicon.sizes / np.maximum(lexicon.documents, 1)

    def _above_threshold(self, request: SelectionRequest) -> Floats:
        lexicon = request.summary.lexicon
        df = lexicon.df(request.query.terms)
        query_weights = ltc_weights(request) * df.any(axis=1)
        each = query_weights[:, None] * lexicon.weight(request.query.terms) / np.maximum(df, _TINY)
        documents, similarities = _nested(df, each) if self.terms == "together" else (df, each)
        is_above = similarities > self.threshold * np.linalg.norm(query_weights)
        return (documents * similarities * is_above).sum(axis=0)


def _nested(df: Floats, similarities: Floats) -> tuple[Floats, Floats]:
    """How many documents hold the n commonest terms and no other, and their similarity: a row for each n."""
    commonest_first = np.argsort(-df, axis=0, kind="stable")
    holders = np.take_along_axis(df, commonest_first, axis=0)
    summed = np.take_along_axis(similarities, commonest_first, axis=0).cumsum(axis=0)
    return -np.diff(holders, axis=0, append=0), summed


class CueValidityVariance(Selector):
    """Document frequencies, weighted by how well each term tells collections apart."""

    name = "cvv"
    ignores = ("csi_model",)
    paper = "Yuwono and Lee 1997"

    def score(self, request: SelectionRequest) -> Floats:
        return cvv_scores(request, request.summary.lexicon.df(request.query.terms))


def cvv_scores(request: SelectionRequest, df: Floats) -> Floats:
    """Each collection's score under CVV, given the `df` of the query's terms."""
    documents = request.summary.lexicon.documents
    inside = df / np.maximum(documents, 1)
    outside = (df.sum(axis=1, keepdims=True) - df) / np.maximum(documents.sum() - documents, 1)
    cue_validity = inside / np.maximum(inside + outside, _TINY)
    term_weights = request.query.counts * cue_validity.var(axis=1)
    return term_weights @ df


class InnerProduct(Selector):
    """The sum over terms of ln(1 + query count)·ln(1 + df)·idf², with idf = ln(1 + N/df) overall."""

    name = "inner-product"
    ignores = ("csi_model",)
    paper = "Zobel 1997"

    def score(self, request: SelectionRequest) -> Floats:
        return inner_products(request, request.summary.lexicon.df(request.query.terms))


def inner_products(request: SelectionRequest, frequencies: Floats) -> Floats:
    """Zobel's inner product of the query with each collection's `frequencies` of its terms."""
    idf = zobel_idf(request.summary.lexicon.df(request.query.terms), request.summary.lexicon.documents)
    return (np.log1p(request.query.counts) * idf**2) @ np.log1p(frequencies)


def zobel_idf(df: Floats, documents: Floats) -> Floats:
    """ln(1 + N/df) over all collections, for each row of `df`."""
    return np.logaddexp(0, _idf(df, documents))


def ltc_weights(request: SelectionRequest) -> Floats:
    """(1 + ln count)·ln(N/df) for each of the query's terms, over all collections and not normalised."""
    lexicon = request.summary.lexicon
    return (1 + np.log(request.query.counts)) * _idf(lexicon.df(request.query.terms), lexicon.documents)


def _idf(df: Floats, documents: Floats) -> Floats:
    holders = np.maximum(df.sum(axis=1), 1)
    return np.log(max(documents.sum(), 1) / holders)

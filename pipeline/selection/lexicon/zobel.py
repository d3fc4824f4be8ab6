"""The four ranking functions that Zobel compared: inner product, cosine, skew and highest similarity."""

from __future__ import annotations

import numpy as np
import scipy

from ...core.arrays import Floats
from ..base import SelectionRequest, Selector
from .term_weights import global_idf


class InnerProduct(Selector):
    """Scores a collection by the inner product of the query with its document frequencies.

    The score is the sum over terms of ln(1 + count in the query)·ln(1 + df)·idf². Here idf = ln(1 + N/df),
    with N and df counted over all collections.
    """

    name = "inner-product"
    ignores = ("csi_model",)
    paper = "Zobel 1997"

    def score(self, request: SelectionRequest) -> Floats:
        return inner_products(request, request.summary.lexicon.df(request.query.terms))


def inner_products(request: SelectionRequest, frequencies: Floats) -> Floats:
    """Return Zobel's inner product of the query with each collection's `frequencies` of its terms."""
    idf = zobel_idf(request.summary.lexicon.df(request.query.terms), request.summary.lexicon.documents)
    return (np.log1p(request.query.counts) * idf**2) @ np.log1p(frequencies)


def zobel_idf(df: Floats, documents: Floats) -> Floats:
    """Return ln(1 + N/df) over all collections, for each row of `df`."""
    return np.logaddexp(0, global_idf(df, documents))


class Cosine(Selector):
    """Divides `inner-product` by the length of the collection's vector, which removes the advantage of size.

    The vector has the weight ln(1 + df)·idf for every term of the collection. The weights are the project's
    choice.
    """

    name = "cosine"
    ignores = ("csi_model",)
    paper = "Zobel 1997"

    def score(self, request: SelectionRequest) -> Floats:
        lexicon = request.summary.lexicon
        lengths = lexicon.from_every_df(_vector_lengths)
        return inner_products(request, lexicon.df(request.query.terms)) / np.where(lengths > 0, lengths, 1)


def _vector_lengths(df: scipy.sparse.csr_array, documents: Floats) -> Floats:
    return np.sqrt(df.log1p().power(2).T @ zobel_idf(df, documents) ** 2)


class Skew(Selector):
    """Scores a collection by its share of the documents with each query term. Rare terms count most.

    The score is the sum over terms of count in the query · idf · df / (df of all collections), with the idf
    of `inner-product`. The formula is the project's choice.
    """

    name = "skew"
    ignores = ("csi_model",)
    paper = "Zobel 1997"

    def score(self, request: SelectionRequest) -> Floats:
        lexicon = request.summary.lexicon
        df = lexicon.df(request.query.terms)
        overall = df.sum(axis=1, keepdims=True)
        shares = df / np.where(overall > 0, overall, 1)
        return (request.query.counts * zobel_idf(df, lexicon.documents)) @ shares


class HighestSimilarity(Selector):
    """Scores a collection by the highest similarity that one of its documents could have.

    It imagines a document of mean length that contains all the collection's occurrences of the query's terms.
    The score is `inner-product` with occurrences in place of df, divided by the square root of the
    collection's mean document length. The formula is the project's choice for Zobel's highest available
    similarity.
    """

    name = "highest-similarity"
    ignores = ("csi_model",)
    paper = "Zobel 1997"

    def score(self, request: SelectionRequest) -> Floats:
        lexicon = request.summary.lexicon
        mean_lengths = np.maximum(lexicon.words / np.maximum(lexicon.documents, 1), 1)
        return inner_products(request, lexicon.ctf(request.query.terms)) / np.sqrt(mean_lengths)

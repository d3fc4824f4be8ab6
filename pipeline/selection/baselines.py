"""Baseline and oracle selectors, which give lower and upper bounds for the others."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Floats, random_stream
from ..core.errors import InputError
from ..core.method import Need
from .base import Selection, SelectionRequest, Selector
from .lexicon.cori import Cori


class Random(Selector):
    """Ranks the collections at random. The order depends only on the seed and the query."""

    name = "random"
    uses_summary = False
    ignores = ("csi_model",)

    def score(self, request: SelectionRequest) -> Floats:
        random = random_stream(request.seed, "select", request.query.text)
        return random.random(len(request.collections))


class Size(Selector):
    """Ranks the collections by their estimated size, largest first."""

    name = "size"
    ignores = ("csi_model",)

    def score(self, request: SelectionRequest) -> Floats:
        return request.summary.sizes


class RelevanceOracle(Selector):
    """Ranks the collections by the number of relevant documents that each contains."""

    name = "oracle-relevance"
    uses_summary = False
    ignores = ("csi_model",)
    needs = Need.JUDGMENTS

    def score(self, request: SelectionRequest) -> Floats:
        return _oracle_counts(request.relevant)


class CentralOracle(Selector):
    """Ranks the collections by how many of the central index's top 10 documents each contains."""

    name = "oracle-central"
    paper = "Zobel 1997"
    needs = Need.CENTRAL

    def score(self, request: SelectionRequest) -> Floats:
        return _oracle_counts(request.central)


def _oracle_counts(counts: Floats | None) -> Floats:
    if counts is None:
        raise InputError("an oracle runs only in an experiment on a partitioned corpus")
    return counts


class All(Cori):
    """Searches every collection, in the order of `cori`. Without samples, every collection scores 1."""

    name = "all"
    ignores = ("csi_model",)
    paper = ""
    uses_summary = False
    score_floor = Cori.score_floor

    def score(self, request: SelectionRequest) -> Floats:
        return np.ones(len(request.collections)) if request.summary is None else super().score(request)

    def select(self, request: SelectionRequest) -> Selection:
        return super().select(replace(request, k=len(request.collections)))

"""Lower and upper bounds for selection."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Floats, random_stream
from ..core.errors import InputError
from ..core.method import Need
from .base import Selection, SelectionRequest, Selector
from .lexicon.cori import Cori


class Random(Selector):
    """At random, by the seed and the query."""

    name = "random"
    uses_summary = False
    ignores = ("csi_model",)

    def score(self, request: SelectionRequest) -> Floats:
        random = random_stream(request.seed, "select", request.query.text)
        return random.random(len(request.collections))


class Size(Selector):
    """The largest collections, by estimated size."""

    name = "size"
    ignores = ("csi_model",)

    def score(self, request: SelectionRequest) -> Floats:
        return request.summary.sizes


class RelevanceOracle(Selector):
    """By the number of relevant documents held."""

    name = "oracle-relevance"
    uses_summary = False
    ignores = ("csi_model",)
    needs = Need.JUDGMENTS

    def score(self, request: SelectionRequest) -> Floats:
        return _given(request.relevant)


class CentralOracle(Selector):
    """By the number of the central index's top 10 held."""

    name = "oracle-central"
    paper = "Zobel 1997"
    needs = Need.CENTRAL

    def score(self, request: SelectionRequest) -> Floats:
        return _given(request.central)


def _given(counts: Floats | None) -> Floats:
    if counts is None:
        raise InputError("an oracle runs only in an experiment on a partitioned corpus")
    return counts


class All(Cori):
    """Ask every collection, in CORI's order. Without samples they all score 1."""

    name = "all"
    ignores = ("csi_model",)
    paper = ""
    uses_summary = False
    score_floor = Cori.score_floor

    def score(self, request: SelectionRequest) -> Floats:
        return np.ones(len(request.collections)) if request.summary is None else super().score(request)

    def select(self, request: SelectionRequest) -> Selection:
        return super().select(replace(request, k=len(request.collections)))

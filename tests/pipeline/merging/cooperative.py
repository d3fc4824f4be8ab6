"""Cooperating collections of unequal size that share some documents."""

from math import log
from statistics import mean

import numpy as np

from pipeline.merging.base import MergeRequest
from pipeline.summaries.cooperation import Cooperation
from tests import toy
from tests.pipeline.merging import by_hand

QUERY = "cat dog cat owl"
TEXTS = {
    1: "cat cat cat dog fish",
    2: "dog bird",
    3: "cat",
    4: "fish fish bird cow cow cow dog dog",
    5: "owl cat cow",
    6: "cow",
    7: "bird owl owl owl dog fish",
}
DISJOINT = {"a": [1, 2], "b": [3, 4, 5, 6], "c": [7]}
OVERLAPPING = {"a": [1, 2], "b": [3, 1, 4, 5, 6], "c": [5, 7, 1]}


def texts(keys):
    return [TEXTS[key] for key in keys]


def cooperation(collections, model):
    indexes = {name: toy.index(texts(keys)) for name, keys in collections.items()}
    ids = {name: np.array([str(key) for key in keys], object) for name, keys in collections.items()}
    return Cooperation(indexes, {"a": "inquery", "b": model, "c": "vsm"}, ids, model)


def cooperative_request(collections, model, *lists):
    summary = toy.summary({name: texts(keys) for name, keys in collections.items()}, [20, 70, 9])
    return MergeRequest(
        toy.ANALYZER.query(QUERY), list(lists), summary, None, cooperation(collections, model)
    )


def possible_scores(model, corpus):
    terms = QUERY.split()
    if model == "inquery":
        return 0.4, 0.4 + 0.6 * mean(by_hand.idf(term, corpus) for term in terms)
    if model == "bm25":
        return 0, 2.2 * sum(by_hand.bm25_idf(term, corpus) for term in terms)
    shares = [by_hand.background(term, corpus) for term in terms]
    return sum(log(share / 2) for share in shares), sum(log(0.5 + share / 2) for share in shares)

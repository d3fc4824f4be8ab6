"""Requests over a four-document CSI, for the query `cat`."""

from copy import copy
from dataclasses import replace
from math import log

import numpy as np

from pipeline.core.source import Document
from pipeline.merging.base import MERGERS, MergeRequest
from tests import toy

SUMMARY = toy.small()
GRADES = {"6": 2, "8": 1, "9": -1}
ONCE, TWICE = (0.4 + 0.6 * tf / (tf + 2) * log(4.5 / 3) / log(5) for tf in (1, 2))


class Cooperating:
    def score_range(self, collection, query):
        return -10, 10

    def global_scores(self, collection, ids, query):
        return np.array([int(id) / 10 for id in ids])


class Fetcher:
    def __init__(self, text="cat cow"):
        self.text, self.rounds = text, []

    def __call__(self, pairs, max_bytes):
        self.rounds.append([id for _, id in pairs])
        return [Document(id, self.text[:max_bytes]) if self.text else None for _, id in pairs]


def request(*lists, csi=None, fetch=None):
    made = MergeRequest(toy.ANALYZER.query("cat"), list(lists), SUMMARY, fetch or Fetcher(), Cooperating())
    made.grades = GRADES
    if csi:
        made.summary = scoring(SUMMARY, csi)
    return made


def scoring(summary, given):
    """The summary, with a CSI that gives its rows these scores."""
    csi = copy(summary.csi)
    csi.scores = lambda query: np.array(given, float)
    csi.scores_at = lambda query, rows: np.array(given, float)[rows]
    return replace(summary, csi=csi)


def scores(method, *lists, **options):
    return np.concatenate(MERGERS.parse(method).score(request(*lists, **options)))

"""Selection by language models of past queries."""

import numpy as np

from ...core.arrays import Floats
from ...learning.base import Training
from ...learning.learner import LOG, Model
from ..base import SelectionRequest, Selector
from .labels import top_shares
from .query_similarity import position

_OWN_SHARE = 0.5  # The weight of a collection's own model; the rest is that of the whole log.


class QueryLog(Selector):
    """Scores a collection by the query's log likelihood under a model of the past queries that it answered.

    The paper has a query log for each source, and here there is one log for all. These details are therefore
    the project's choice. A training query counts for a collection in proportion to the collection's share of
    its first `top` merged results. A collection's language model is mixed evenly with that of the whole log.
    The prior is proportional to the collection's count of queries plus 1.
    """

    name = "query-log"
    paper = "Arguello et al. 2009"
    learns_from = LOG
    uses_rescored_top = True
    uses_summary = False
    top: int = 10

    def check(self) -> None:
        self.require(self.top > 0, "top must be positive")

    def learn(self, training: Training) -> Model:
        shares = top_shares(training, self.top)
        terms = np.array(sorted({term for example in training.examples for term in example.query.terms}), str)
        counts = np.zeros((len(terms), len(training.collections)))
        for example, own_shares in zip(training.examples, shares, strict=True):
            rows = np.searchsorted(terms, np.array(example.query.terms, str))
            counts[rows] += np.outer(example.query.counts, own_shares)
        seen = counts.any(axis=1)
        words = counts.sum(axis=0)
        return {"terms": terms[seen], "counts": counts[seen], "words": words, "queries": shares.sum(axis=0)}

    def score(self, request: SelectionRequest) -> Floats:
        words = request.model["words"]
        prior = request.model["queries"] + 1
        scores: Floats = np.log(prior / prior.sum())
        for term, repeats in zip(request.query.terms, request.query.counts, strict=True):
            row = position(request.model["terms"], term)
            if row is not None:
                counts = request.model["counts"][row]
                own = counts / np.where(words > 0, words, 1)
                overall = counts.sum() / words.sum()
                scores += repeats * np.log(_OWN_SHARE * own + (1 - _OWN_SHARE) * overall)
        return scores

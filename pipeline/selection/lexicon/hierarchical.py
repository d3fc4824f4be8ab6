"""Hierarchical selection."""

import numpy as np

from ...core.arrays import Ints
from ...summaries.categories.pooling import Pooled
from ...summaries.categories.sampled import hierarchy_of
from ...summaries.categories.tree import UsesCategories
from ..base import Selection, SelectionRequest
from .cori import Cori, normalized_beliefs


class Hierarchical(UsesCategories, Cori):
    """Goes down a tree of topics to the best for the query, and asks its collections first.

    A topic's statistics are the sums of its collections'. From the root, CORI compares a topic's subtopics
    and the best is entered, until it has fewer than k collections or none matches. Collections rank by how
    many of the entered topics hold them, then by `cori`, whose scores they keep. `file` holds
    [the topics](hierarchy.md); without it they are clustered from the samples.

    The project's choices: CORI as the flat method, the point at which the descent ends, and that a collection
    in none of a topic's subtopics competes with them, and ends the descent if it wins.
    """

    name = "hierarchical"
    ignores = ("csi_model",)
    paper = "Ipeirotis and Gravano 2002"

    def select(self, request: SelectionRequest) -> Selection:
        scores = self.score(request)
        return Selection(np.lexsort((-scores, -self._topics_entered(request))), scores, request.k)

    def _topics_entered(self, request: SelectionRequest) -> Ints:
        """For each collection, how many of the topics on the query's way down hold it."""
        entered = np.zeros(len(request.collections), int)
        inside = np.arange(len(entered))
        for level in hierarchy_of(request.summary, self.tree).levels[1:]:
            groups, labels = np.unique(level[inside], return_inverse=True)
            beliefs = normalized_beliefs(request.query, Pooled(request.summary.lexicon, inside, labels))
            best = beliefs.argmax()
            is_topic = groups[best] >= 0
            if not (is_topic and beliefs[best] > 0):
                break
            inside = inside[labels == best]
            entered[inside] += 1
            if len(inside) < request.k:
                break
        return entered

"""Hierarchical selection."""

import numpy as np

from ...core.arrays import Ints
from ...summaries.categories.pooling import Pooled
from ...summaries.categories.sampled import hierarchy_of
from ...summaries.categories.tree import UsesCategories
from ..base import Selection, SelectionRequest
from .cori import Cori, normalized_beliefs


class Hierarchical(UsesCategories, Cori):
    """Descends a hierarchy to the best category for the query, and ranks that category's collections first.

    A category's statistics are the sums of its collections' statistics. Starting at the root, CORI compares
    the subcategories and the best one is entered. The descent ends when that category has fewer than k
    collections, or when no subcategory matches. Collections are ranked by how many of the entered categories
    contain them, and then by `cori`, whose scores they keep.

    `file` is a table of the categories. Its column `category` gives a path such as Science/Physics, and
    `words` or `collections` says what belongs there. Without a file, categories are clustered from the
    samples.

    These details are the project's choice: CORI as the flat method, the point at which the descent ends, and
    the treatment of a collection that is in none of a category's subcategories. Such a collection competes
    with the subcategories, and ends the descent if it wins.
    """

    name = "hierarchical"
    ignores = ("csi_model",)
    paper = "Ipeirotis and Gravano 2002"

    def select(self, request: SelectionRequest) -> Selection:
        scores = self.score(request)
        return Selection(np.lexsort((-scores, -self._categories_entered(request))), scores, request.k)

    def _categories_entered(self, request: SelectionRequest) -> Ints:
        """Count, for each collection, the categories on the query's path that contain it."""
        entered = np.zeros(len(request.collections), int)
        inside = np.arange(len(entered))
        for level in hierarchy_of(request.summary, self.tree).levels[1:]:
            groups, labels = np.unique(level[inside], return_inverse=True)
            beliefs = normalized_beliefs(request.query, Pooled(request.summary.lexicon, inside, labels))
            best = beliefs.argmax()
            is_category = groups[best] >= 0
            if not (is_category and beliefs[best] > 0):
                break
            inside = inside[labels == best]
            entered[inside] += 1
            if len(inside) < request.k:
                break
        return entered

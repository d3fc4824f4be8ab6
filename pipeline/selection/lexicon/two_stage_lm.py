"""Two-stage selection by language models: first of categories, and then of collections."""

import numpy as np

from ...core.arrays import Floats, Ints
from ...summaries.categories.pooling import Pooled, smoothed_likelihoods, term_shares
from ...summaries.categories.sampled import hierarchy_of
from ...summaries.categories.tree import UsesCategories
from ..base import Selection, SelectionRequest, Selector, log_likelihoods


class TwoStage(UsesCategories, Selector):
    """Chooses the most likely categories for the query, and then the most likely collections in them.

    The lowest categories are ranked by `lm` on their summed statistics. The best are kept until they contain
    `breadth`·k collections, and those collections are ranked first. A collection's score is Σ ln(½·P + ½·P(t
    | all)) over the query's terms, where P = (1 − `topic_weight`)·P(t | collection) + `topic_weight`·P(t |
    its category). `file` is a table of the categories, as for the selector `hierarchical`. Without it, they
    are clustered from the samples.

    These details are the project's choice: the number of categories kept, both mixtures, and that a
    collection in no category forms a category of its own.
    """

    name = "two-stage-lm"
    ignores = ("csi_model",)
    paper = "Yang and Zhang 2006"
    breadth: float = 2.0
    topic_weight: float = 0.2

    def check(self) -> None:
        super().check()
        self.require(self.breadth >= 1, "breadth must be at least 1")
        self.require(0 <= self.topic_weight <= 1, "topic_weight must be from 0 to 1")

    def score(self, request: SelectionRequest) -> Floats:
        terms = request.query.terms
        lexicon = request.summary.lexicon
        labels, categories = self._categories(request)
        ctf = lexicon.ctf(terms)
        own = term_shares(ctf, lexicon.words)
        in_category = term_shares(categories.ctf(terms), categories.words)[:, labels]
        shares = (1 - self.topic_weight) * own + self.topic_weight * in_category
        return smoothed_likelihoods(request.query, shares, ctf.sum(axis=1) / (lexicon.words.sum() or 1))

    def select(self, request: SelectionRequest) -> Selection:
        scores = self.score(request)
        labels, categories = self._categories(request)
        ranked = np.argsort(-log_likelihoods(request.query, categories), kind="stable")
        sizes = np.bincount(labels)[ranked]
        collections_before = np.cumsum(sizes) - sizes
        is_kept = np.isin(labels, ranked[collections_before < self.breadth * request.k])
        return Selection(np.lexsort((-scores, ~is_kept)), scores, request.k)

    def _categories(self, request: SelectionRequest) -> tuple[Ints, Pooled]:
        """Return each collection's lowest category, and the statistics of those categories."""
        labels = hierarchy_of(request.summary, self.tree).lowest_categories
        return labels, Pooled(request.summary.lexicon, np.arange(len(labels)), labels)

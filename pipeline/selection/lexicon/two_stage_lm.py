"""Selection by language models of topics, and then of collections."""

import numpy as np

from ...core.arrays import Floats, Ints
from ...summaries.categories.pooling import Pooled, smoothed_likelihoods, term_shares
from ...summaries.categories.sampled import hierarchy_of
from ...summaries.categories.tree import UsesCategories
from ..base import Selection, SelectionRequest, Selector
from .lm import log_likelihoods


class TwoStage(UsesCategories, Selector):
    """Chooses the likeliest topics of collections, and then the likeliest collections in them.

    The lowest topics rank by `lm` on their summed statistics, and the best are kept until they hold
    `breadth`·k collections. Those collections come first. Each scores Σ ln(½·P + ½·P(t | all)) over the
    query's terms, with P = (1 - `topic_weight`)·P(t | collection) + `topic_weight`·P(t | its topic).
    `file` holds [the topics](hierarchy.md); without it they are clustered from the samples.

    The project's choices: how many topics are kept, both mixtures, and that a collection in no topic is a
    topic of its own.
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
        homes, topics = self._topics(request)
        ctf = lexicon.ctf(terms)
        own = term_shares(ctf, lexicon.words)
        topical = term_shares(topics.ctf(terms), topics.words)[:, homes]
        shares = (1 - self.topic_weight) * own + self.topic_weight * topical
        return smoothed_likelihoods(request.query, shares, ctf.sum(axis=1) / (lexicon.words.sum() or 1))

    def select(self, request: SelectionRequest) -> Selection:
        scores = self.score(request)
        homes, topics = self._topics(request)
        ranked = np.argsort(-log_likelihoods(request.query, topics), kind="stable")
        sizes = np.bincount(homes)[ranked]
        held_before = np.cumsum(sizes) - sizes
        is_kept = np.isin(homes, ranked[held_before < self.breadth * request.k])
        return Selection(np.lexsort((-scores, ~is_kept)), scores, request.k)

    def _topics(self, request: SelectionRequest) -> tuple[Ints, Pooled]:
        """Each collection's topic, and the topics' statistics."""
        homes = hierarchy_of(request.summary, self.tree).homes
        return homes, Pooled(request.summary.lexicon, np.arange(len(homes)), homes)

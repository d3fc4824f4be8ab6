"""What the stages that send queries to collections share."""

from functools import cached_property
from typing import Any

from pipeline.experiments.context import Context
from pipeline.experiments.stages.search import (
    answer_format,
    check_global_idf,
    has_boolean_engines,
    plans_queries,
    snippet_length,
)
from pipeline.experiments.stages.summary import read_lexicon
from pipeline.experiments.stages.testbed import AnswerFormat, Testbed
from pipeline.retrieval.query_planning import DEFAULT_REQUESTS
from pipeline.store.artifact import ANY

from .base import Stage
from .sample import Sample
from .summary import Csi, Stats

_MOST_LIVE_PARTS = 8


class QueryStage(Stage):
    """A stage that sends queries to collections. Each part asks its own collections."""

    uses = ("depth", "hide_scores", "snippet_words", "global_idf")

    def parameters(self) -> dict[str, Any]:
        if self.settings.global_idf:
            check_global_idf(self.settings)
        if self.settings.federation:
            return super().parameters() | {"hide_scores": ANY, "snippet_words": ANY}
        budget = {"requests": self.settings.requests} if has_boolean_engines(self.settings) else {}
        return super().parameters() | {"snippet_words": snippet_length(self.settings)} | budget

    @cached_property
    def planning_statistics(self) -> list[Stats]:
        """The stage whose statistics plan the queries, if any are planned. It belongs in `upstream`."""
        return [Stats.of(self.context.for_selection())] if plans_queries(self.context) else []

    def planning_testbed(self, answers: AnswerFormat | None = None) -> Testbed:
        """The collections as they answer this stage's queries. By default the settings give the format."""
        testbed = query_testbed(
            self.context, answers or answer_format(self.settings), self.settings.global_idf
        )
        for stats in self.planning_statistics:
            testbed.plan_with(read_lexicon(stats.artifact), self.keyed.get("requests", DEFAULT_REQUESTS))
        return testbed

    @property
    def parts(self) -> int:
        if self.settings.federation:
            return min(len(Csi.of(self.context).upstream()), _MOST_LIVE_PARTS)
        return 1 if self.settings.runs else Sample.of(self.context).parts


def query_testbed(context: Context, answers: AnswerFormat, global_idf: bool) -> Testbed:
    """The collections as they answer queries. Unlike in sampling, they may share their statistics."""
    testbed = Csi.of(context.for_selection()).testbed(answers)
    if global_idf:
        testbed.share_statistics()
    return testbed

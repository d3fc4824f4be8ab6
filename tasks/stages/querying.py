"""What the stages that send queries to collections share."""

from typing import Any

from pipeline.experiments.context import Context
from pipeline.experiments.stages.search import check_global_idf, snippet_length
from pipeline.experiments.stages.testbed import AnswerFormat, Testbed
from pipeline.store.artifact import ANY

from .base import Stage
from .sample import Sample
from .summary import Csi

_MOST_LIVE_PARTS = 8


class QueryStage(Stage):
    """A stage that sends queries to collections. Each part asks its own collections."""

    uses = ("depth", "hide_scores", "snippet_words", "global_idf")

    def parameters(self) -> dict[str, Any]:
        if self.settings.global_idf:
            check_global_idf(self.settings)
        if self.settings.federation:
            return super().parameters() | {"hide_scores": ANY, "snippet_words": ANY}
        return super().parameters() | {"snippet_words": snippet_length(self.settings)}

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

"""The corpus's term counts."""

from pipeline.experiments.stages.terms import write_terms
from pipeline.store.draft import Draft

from .base import Stage
from .dataset import Corpus

_FEWEST_DOCUMENTS_TO_SPLIT = 50_000
_DOCUMENTS_PER_SHARD = 200_000


class Terms(Stage):
    """Each part is a shard. An even number keeps two workers busy to the end."""

    stage = "terms"
    uses = ("language",)

    def upstream(self) -> list[Stage]:
        return [Corpus.of(self.context)]

    @property
    def parts(self) -> int:
        documents = self.context.documents
        pairs = 1 + documents // (2 * _DOCUMENTS_PER_SHARD)
        return 1 if documents < _FEWEST_DOCUMENTS_TO_SPLIT else 2 * pairs

    def build(self, draft: Draft) -> None:
        write_terms(draft, Corpus.of(self.context).artifact, self.settings.language)

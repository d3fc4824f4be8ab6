"""The texts about the collections."""

from pipeline.experiments.stages.descriptions import given_descriptions, write_descriptions
from pipeline.store.draft import Draft

from .base import Stage


class Descriptions(Stage):
    """The collections' descriptions, built only for a selector that declares `Need.DESCRIPTIONS`."""

    stage = "descriptions"
    described_by = ("descriptions", "encoding")

    def build(self, draft: Draft) -> None:
        write_descriptions(draft, self.locate_input(given_descriptions))

"""What selectors and mergers share: either may learn from queries."""

from typing import Any, ClassVar

from ..core.errors import InputError, missing_function
from ..core.method import Method
from .base import Training

Model = dict[str, Any]
"""JSON values and numpy arrays, in dicts and lists."""

LOG = "log"
JUDGMENTS = "judgments"


class Learner(Method):
    """A method that learns if it sets `learns_from` and defines `learn`."""

    learns_from: ClassVar[str] = ""
    """`log` for queries alone, `judgments` for their grades too; empty if it does not learn."""
    uses_lists: ClassVar[bool] = True
    """Whether `learn` reads the examples' lists. If not, no collection is asked for them."""
    uses_merged_top: ClassVar[bool | None] = None
    """Whether `learn` calls `merged_top`; unset, it does if it learns from a log and reads the lists."""
    uses_rescored_top: ClassVar[bool] = False
    """Whether `adaptive` makes its merged top in place of a merger that uses no samples, such as `rrf`."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.learns_from or type(self).learn is not Learner.learn:
            sources = (LOG, JUDGMENTS)
            rule = f'a method that learns must declare learns_from = "{LOG}" or "{JUDGMENTS}"'
            self.require(self.learns_from in sources, rule)

    def learn(self, training: Training) -> Model:
        """The model, which comes back as `request.model`: a dict of JSON values and numpy arrays."""
        raise missing_function("method", self, "learn(self, training)", "a dict of JSON values and arrays")


def reads_merged_top(method: Learner) -> bool:
    """Whether the lists of the training queries must be merged for this method."""
    if method.uses_merged_top is None:
        return method.learns_from == LOG and method.uses_lists
    return method.uses_merged_top


def reads_lists(method: Learner) -> bool:
    """Whether the collections must be asked the training queries for this method."""
    return method.uses_lists or method.learns_from == JUDGMENTS or reads_merged_top(method)


def refuse_untrained(method: Learner, model: Model | None) -> None:
    """Raise an InputError if the method learns and has no model."""
    if method.learns_from and model is None:
        raise InputError(f"{method} learns from queries, and no model of it is stored here")

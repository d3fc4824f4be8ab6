"""The common base class of selectors and mergers, both of which may learn from queries."""

from typing import Any, ClassVar

from ..core.errors import InputError, missing_function
from ..core.method import Method
from .base import Training

Model = dict[str, Any]
"""A trained model: JSON values and numpy arrays, nested in dicts and lists."""

LOG = "log"
JUDGMENTS = "judgments"


class Learner(Method):
    """A method that can be trained. To learn, a subclass sets `learns_from` and defines `learn`."""

    learns_from: ClassVar[str] = ""
    """`log` to learn from queries alone, `judgments` to use their grades too, or empty not to learn."""
    uses_lists: ClassVar[bool] = True
    """Whether `learn` reads the examples' result lists. If not, the collections are not searched for them."""
    uses_merged_top: ClassVar[bool | None] = None
    """Whether `learn` calls `merged_top`. None means yes if it learns from a log and reads the lists."""
    uses_rescored_top: ClassVar[bool] = False
    """Whether `adaptive` builds the merged top when the chosen merger, such as `rrf`, uses no samples."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.learns_from or type(self).learn is not Learner.learn:
            sources = (LOG, JUDGMENTS)
            rule = f'a method that learns must declare learns_from = "{LOG}" or "{JUDGMENTS}"'
            self.require(self.learns_from in sources, rule)

    def learn(self, training: Training) -> Model:
        """Return a model as a dict of JSON values and numpy arrays. It comes back as `request.model`."""
        raise missing_function("method", self, "learn(self, training)", "a dict of JSON values and arrays")


def reads_merged_top(method: Learner) -> bool:
    """Tell whether the result lists of the training queries must be merged for this method."""
    if method.uses_merged_top is None:
        return method.learns_from == LOG and method.uses_lists
    return method.uses_merged_top


def reads_lists(method: Learner) -> bool:
    """Tell whether the training queries must be sent to the collections for this method."""
    return method.uses_lists or method.learns_from == JUDGMENTS or reads_merged_top(method)


def refuse_untrained(method: Learner, model: Model | None) -> None:
    """Raise an InputError if the method learns and has no model."""
    if method.learns_from and model is None:
        raise InputError(f"{method} learns from queries, and no model of it is stored here")

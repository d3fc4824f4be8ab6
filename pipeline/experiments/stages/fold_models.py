"""Loading trained models, and finding the one that may score each query."""

from pathlib import Path

from ...learning.learner import Model
from ...learning.models import load_model
from ...store.artifact import Artifact


def model_file(folder: Path, fold: int) -> Path:
    """Where a train artifact keeps the model that has not seen this fold."""
    return folder / f"model-{fold}.zip"


class Models:
    """The models of a train artifact; none for a method that does not learn."""

    def __init__(self, train: Artifact | None = None) -> None:
        self._models = []
        self._fold_of = None
        if train:
            self._models = [load_model(model_file(train.path, fold)) for fold in range(train.rows("models"))]
        if train and train.files("folds"):
            self._fold_of = {row["query_id"]: row["fold"] for row in train.read("folds").to_pylist()}

    def for_query(self, query_id: str) -> Model:
        """The model that did not learn from this query."""
        if not self._models:
            return None  # type: ignore[return-value]  # As `request.model` is for such a method.
        return self._models[0 if self._fold_of is None else self._fold_of[query_id]]

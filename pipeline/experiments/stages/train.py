"""A method's models: one for each fold, or one from a separate log."""

from collections.abc import Sequence
from typing import cast

import numpy as np
import pyarrow as pa

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.settings import Settings
from ...learning.base import Example, Place, Training
from ...learning.folds import assign_folds, query_groups
from ...learning.learner import Learner
from ...learning.models import model_bytes
from ...merging.base import ResultList
from ...store.artifact import Artifact
from ...store.draft import Draft
from .answers import TrainingAnswers, TrainingLists, read_merged_tops
from .dataset import grades_by_query
from .fold_models import model_file


def read_examples(
    answered: TrainingAnswers, settings: Settings, merged: Artifact | None, judgments: Artifact | None
) -> list[Example]:
    """An example of each training query; given judgments, of each that has any."""
    lists = TrainingLists(answered, settings) if answered.answers else None
    tops = read_merged_tops(merged) if merged else None
    grades = grades_by_query(judgments) if judgments else None
    examples = []
    for query in answered.queries:
        if grades is None or query.id in grades:
            own = lists.shown(query) if lists else []
            graded = None if grades is None else [_graded(results, grades[query.id]) for results in own]
            top = None if tops is None else cast(Sequence[Place], tops.get(query.id, ()))
            examples.append(Example(query, own, graded, top))
    return examples


def write_models(
    draft: Draft, method: Learner, settings: Settings, answered: TrainingAnswers, examples: Sequence[Example]
) -> None:
    """Train and write one model per fold, or one in all. Under --folds, also write each query's fold."""
    fold_of = {}
    if settings.folds:
        folds = assign_folds(query_groups(answered.queries), settings.folds, settings.seed)
        fold_of = {query.id: fold for query, fold in zip(answered.queries, folds, strict=True)}
        draft.write("folds", pa.table({"query_id": list(fold_of), "fold": folds}))
    rows = []
    for fold in draft.progress(range(settings.folds or 1), "models"):
        others = [example for example in examples if fold_of.get(example.query.id) != fold]
        if not others:
            where = "the other folds have" if settings.folds else "--train-topics has"
            raise InputError(f"{method} has nothing to learn from: {where} no judged query")
        model = method.learn(Training(answered.collections, others, answered.summary, settings.seed))
        size = model_file(draft.path, fold).write_bytes(model_bytes(model, str(method)))
        rows.append({"fold": fold, "queries": len(others), "bytes": size})
    draft.write("models", pa.Table.from_pylist(rows))


def _graded(results: ResultList, grades: dict[str, int]) -> Floats:
    return np.array([grades.get(id, 0) for id in results.ids], float)

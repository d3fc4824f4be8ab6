"""Planning what an experiment's methods learn from, and what that cost."""

from collections import Counter
from collections.abc import Sequence

from ..core.errors import InputError
from ..datasets.formats.binary import rereadable
from ..learning.learner import JUDGMENTS
from ..store.artifact import Artifact
from ..store.keys.digests import content_digest, digest
from .context import Context
from .stages.answers import answers_cost
from .stages.log import log_dataset, naming_log_flags

TRAINING_COSTS = ("queries", "searches", "downloads", "bytes")
_FOLDS = 5


def with_training(context: Context) -> Context:
    """The context with the digests of its log, or with folds, if a method learns."""
    settings = context.settings
    if not context.learned_from:
        return context
    if settings.folds and settings.train_topics:
        raise InputError("give --folds to cross-validate or --train-topics to learn from a log, not both")
    if settings.train_topics:
        return _with_log(context)
    if settings.train_qrels:
        raise InputError("--train-qrels needs --train-topics, the queries that it judges")
    if settings.folds:
        return context
    note = f"a method learns from queries, so --folds is {_FOLDS}; --train-topics names a separate log"
    return context.changed(folds=_FOLDS).noting(note)


def _with_log(context: Context) -> Context:
    parts = {"log": "topics"}
    if JUDGMENTS in context.learned_from:
        if not context.settings.train_qrels:
            raise InputError("a method learns from judgments, so --train-topics needs --train-qrels")
        parts["log-qrels"] = "qrels"
    dataset = log_dataset(context.settings)
    inputs = {}
    with naming_log_flags():
        for stage, part in parts.items():
            files = [rereadable(path) for path in dataset.files(part).values()]
            inputs[stage] = digest([dataset.identity(part), content_digest(files, context.memo_folder)])
    return context.with_inputs(inputs).noting(*dataset.notes())


def training_cost(artifacts: Sequence[Artifact]) -> dict[str, int]:
    """The training queries, and the requests and bytes spent on them. Empty if nothing learned."""
    spent: Counter[str] = Counter()
    for artifact in artifacts:
        stage = artifact.manifest["stage"]
        if stage == "log":
            spent["queries"] = artifact.rows("queries")
        elif stage == "answers":
            spent.update(answers_cost(artifact))
        elif stage == "merged-top":
            cost = artifact.read("cost").drop_columns("query_id").to_pydict()
            spent.update({name: sum(values) for name, values in cost.items()})
    return {name: spent[name] for name in TRAINING_COSTS} if spent else {}

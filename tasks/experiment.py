"""The stages of whole experiments, and their artifacts as results."""

from pipeline.experiments.context import RECORDED_MERGER, Context
from pipeline.experiments.merger_result import MergerResult
from pipeline.experiments.outcome import CENTRAL, HYBRID, Outcome

from .plan import noting_unused_flags, plan
from .stages.base import Stage, lineage
from .stages.evaluate import Evaluate, EvaluateCentral, EvaluateHybrid, SelectionRecall
from .stages.summary import Csi


def central_stages(context: Context) -> dict[str, Stage]:
    """The last stage of each central row: none without a corpus, and a hybrid one with an embedder."""
    if not context.input("corpus"):
        return {}
    rows: dict[str, Stage] = {CENTRAL: EvaluateCentral.of(context)}
    if context.embedder:
        rows[HYBRID] = EvaluateHybrid.of(context)
    return rows


def merger_stages(context: Context) -> dict[str, Stage]:
    """The last stage of each row, when one merger is set beside a central index and CORI, or RRF."""
    rows = central_stages(context)
    baseline = RECORDED_MERGER if context.settings.runs else "cori"
    rows[baseline] = Evaluate.of(context.using(merger=baseline).reranking_with(None))
    rows[_own_label(context)] = Evaluate.of(context)
    return rows


def _own_label(context: Context) -> str:
    return context.settings.merger + (" reranked" if context.settings.reranker else "")


def planned_merger(given: Context) -> Context:
    """Plan the rows of `merger_stages`, with notes on flags that have no effect."""
    planned = plan(given)
    return noting_unused_flags(given, planned, merger_stages(planned).values())


def merger_result(context: Context) -> MergerResult:
    """The result of `merger_stages`, once they are built."""
    outcomes = {label: [outcome_of(stage)] for label, stage in merger_stages(context).items()}
    return MergerResult(outcomes, own=_own_label(context))


def _made_from(last: Stage) -> list[Stage]:
    """The stage's lineage, without searches that only measure recall and so are no cost of training."""
    held = [stage for stage in last.upstream() if isinstance(stage, SelectionRecall)]
    others = [stage for stage in last.upstream() if not isinstance(stage, SelectionRecall)]
    return [*lineage(others), *held, last]


def outcome_of(last: Stage) -> Outcome:
    """The artifacts of a finished stage and those upstream. If a stage name repeats, the later is used."""
    stages = _made_from(last)
    artifacts = {}
    for stage in stages:
        source = stage.parameters().get("source")
        artifacts[f"{stage.stage}:{source}" if source else stage.stage] = stage.artifact
    if isinstance(last, EvaluateCentral):
        return Outcome(last.context, artifacts)
    if last.settings.runs:
        return Outcome(last.context, artifacts, lineage=[stage.artifact for stage in stages])
    indexes = [stage for stage in stages if isinstance(stage, Csi)]
    largest = max(indexes, key=lambda stage: stage.settings.sample_size or 0)
    return Outcome(
        last.context,
        artifacts,
        samples=indexes[-1].samples(),
        documents=sum(indexes[-1].sizes().values()),
        largest_samples=largest.samples(),
        all_samples=[stage.artifact for stage in stages if stage.stage == "sample"],
        lineage=[stage.artifact for stage in stages],
    )

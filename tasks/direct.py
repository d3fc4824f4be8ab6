"""Experiments run straight from Python, with no job and no change to Luigi's settings."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pipeline.core.errors import InputError
from pipeline.experiments.context import Context
from pipeline.experiments.planning import for_job
from pipeline.experiments.question import Question
from pipeline.experiments.result import Result

from .experiment import merger_result, merger_stages, planned_merger
from .grid import Grid
from .running import announce_cached, announce_notes, build_here
from .stages.base import Stage, lineage


def run(values: Mapping[str, Any], workers: int, verbose: bool, out: str | Path | None) -> Result:
    """One merger beside its baselines."""
    started = datetime.now(UTC)
    context = planned_merger(replace(for_job(Context.of(**values), out), quiet=not verbose))
    stages = lineage(merger_stages(context).values())
    announce_cached(stages, started)
    build_here(stages, workers)
    return _with_history(merger_result(context), context.notes, stages, started)


def compare(
    cells: Mapping[Context, str], question: Question, workers: int, verbose: bool, out: str | Path | None
) -> Result:
    """A grid of labelled cells. The first that fails raises its error; what was built stays cached."""
    started = datetime.now(UTC)
    labels = {replace(for_job(cell, out), quiet=not verbose): label for cell, label in cells.items()}
    grid = Grid(labels, queries=question.queries)
    for error in grid.refusals:
        raise error
    grid.check_baseline(question)
    stages = lineage([*grid.stages(), *grid.side_stages()])
    announce_cached(stages, started)
    build_here(stages, workers)
    if not (comparison := grid.comparison(labels, question)):
        raise InputError("the artifacts were removed while the grid ran")
    return _with_history(comparison, grid.notes, stages, started)


def _with_history(
    result: Result, planned: Sequence[str], stages: Sequence[Stage], started: datetime
) -> Result:
    result.ran = list(dict.fromkeys(stage.stage for stage in stages if stage.artifact.created >= started))
    of_stages = [note for stage in stages for note in stage.artifact.notes]
    result.notes = list(dict.fromkeys([*planned, *of_stages]))
    announce_notes(result.notes if stages[0].context.quiet else planned)
    return result

"""The base of the jobs that run a grid."""

import sys
from typing import Any

import luigi
from luigi.interface import core

from pipeline.core.errors import InputError
from pipeline.experiments.reports.tables import as_text

from ..grid import Grid
from ..running import allow_nested_build, announce_cached, announce_notes, preload
from ..stages.base import Stage
from .base import Job


class GridJob(Job):
    """A job that runs a grid. It builds its stages in `run`, so a failed cell does not block the table."""

    dry_run: Any = luigi.BoolParameter(description="List the stages that would run, and run none")

    def planned_grid(self) -> Grid:
        """Check the flags, and give the experiments to run."""
        raise NotImplementedError

    def stages(self) -> list[Stage]:
        """What to build."""
        return self.grid.stages()

    def present(self, whole: bool) -> None:
        """Print and write the results of the finished cells. `whole` says whether all cells finished."""
        raise NotImplementedError

    def plan(self) -> list[Stage]:
        """A cell that cannot be planned is reported and left out; the others go on."""
        self.grid = self.planned_grid()
        for message in dict.fromkeys(map(str, self.grid.refusals)):
            print(f"error: {message}", file=sys.stderr)
        if not self.grid.planned:
            raise InputError("no combination of the settings can run")
        announce_notes(self.grid.notes)
        return []

    def run(self) -> None:
        """Build and present every cell that can run. Fail afterwards if any cell failed."""
        stages = self.stages()
        failed = len(self.grid.refusals)
        if self.dry_run:
            print(as_text([_dry_run_row(stage) for stage in stages]))
        else:
            announce_cached(stages, self.started)
            preload(stages)
            allow_nested_build()
            luigi.build(stages, workers=core().workers)
            failed += len(self.grid.planned) - len(self.grid.outcomes())
            self.present(whole=not failed and all(stage.complete() for stage in stages))
        if failed:
            raise InputError(f"{failed} of {len(self.grid.planned) + len(self.grid.refusals)} cells failed")
        if not self.dry_run and not all(stage.complete() for stage in stages):
            raise InputError("the experiments ran, but a stage that measures them failed")


def _dry_run_row(stage: Stage) -> dict[str, str]:
    own = " ".join(f"{name}={value}" for name, value in stage.parameters().items() if value)
    state = "cached" if stage.complete() else "would run"
    return {"stage": stage.stage, "state": state, "key": stage.key, "parameters": own}

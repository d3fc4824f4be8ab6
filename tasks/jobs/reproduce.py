"""The papers' experiments, on any dataset."""

from typing import Any

from pipeline.experiments.notes import unused_flags
from pipeline.experiments.planning import refuse_runs
from pipeline.experiments.reports.output import grid_folder, replacing_files
from pipeline.experiments.reports.tables import as_text
from pipeline.experiments.reproduction import pairs_of, save_verdicts, shared_context, verdicts

from ..grid import Grid
from ..running import announce_notes
from .base import Option, SettingsJob
from .grid import GridJob

_FILES = ("findings.parquet", "findings.md")


class Reproduce(GridJob, SettingsJob):
    """Run the papers' experiments, and say which of their findings hold.

    Each flag is an argument, with _ for -.

    Example:
        >>> luigi.build([Reproduce(dataset="cranfield", papers="ssl lm")])  # doctest: +SKIP
    """

    papers: Any = Option("ssl lm hybrid overlap", "The papers to reproduce; any of: ssl lm hybrid overlap")
    out: Any = Option("", "Folder for the findings; by default, <data-dir>/reproduce")
    default_out = "reproduce"

    def planned_grid(self) -> Grid:
        """Both sides of each finding."""
        refuse_runs(self.context(), "Reproduce")
        self.mention_unused_measures("which tests P@10 as the papers do")
        ground = shared_context(self.context())
        alone = Grid([ground], self.dry_run)
        for error in alone.refusals:
            raise error
        papers = self.papers.split() if isinstance(self.papers, str) else self.papers
        self.pairs = pairs_of(papers, ground, alone.planned[ground].settings)
        cells = [cell for pair in self.pairs for cell in (pair.system, pair.baseline)]
        announce_notes(unused_flags(self.context().settings, [vars(cell.settings) for cell in cells]))
        return Grid(cells, self.dry_run)

    def present(self, whole: bool) -> None:
        """The findings on the screen, and as files."""
        if rows := verdicts(self.pairs, self.grid.outcomes()):
            with (
                grid_folder(self.out_folder(self.data_dir), _FILES, whole) as out,
                replacing_files(out, _FILES) as scratch,
            ):
                save_verdicts(rows, scratch)
            print(f"\n{as_text(rows)}\n\nfindings: {out}", flush=True)

"""A grid of experiments, as a table and a report."""

from typing import Any

from pipeline.core.settings import FIELDS
from pipeline.experiments.comparison import FILES
from pipeline.experiments.grid import labelled_cells
from pipeline.experiments.planning import for_job
from pipeline.experiments.question import MEASURE, PAIRING, TEST, Question, question_of
from pipeline.experiments.reports.output import grid_folder
from pipeline.experiments.settings import flag_help

from ..grid import Grid
from ..stages.base import Stage, lineage
from .base import Option
from .grid import GridJob


class _Values(Option):
    """A list of a setting's values."""

    def configured(self, value: Any) -> Any:
        return (value,)

    @classmethod
    def _parser_kwargs(cls, param_name: str, task_name: str | None = None) -> dict[str, Any]:
        bare = {"nargs": "?", "const": "true"} if FIELDS[param_name].kind is bool else {}
        return {**super()._parser_kwargs(param_name, task_name), **bare}


_WithLists: Any = type("_WithLists", (GridJob,), {name: _Values("", flag_help(name)) for name in FIELDS})


class Compare(_WithLists):
    """Run every combination of the values that the flags list, and write tables and a report.

    Values are separated by spaces, or by `;` where a value can hold spaces. From Python they may be lists;
    `fedmerge.compare` takes the same and returns the result.

    Example:
        >>> luigi.build([Compare(merger=["cori", "ssl"], sample_size=[300, 700])])  # doctest: +SKIP
    """

    baseline: Any = Option("", "Words from the label of the row to compare with; by default, the first row")
    pairing: Any = Option(
        PAIRING,
        "matched (the default) tests each row against the baseline with the same other settings; "
        "single tests all rows against one",
    )
    measure: Any = Option(
        "", f"The measure to test; by default {MEASURE} if --measures has it, or else the first"
    )
    test: Any = Option(TEST, "The paired test: t (the default) or randomisation")
    query: Any = Option("", "Ids of the queries that the report shows; by default, the first 10")
    out: Any = Option("", "Folder for the tables and report; by default, <data-dir>/compare")
    table_columns: Any = Option(
        "", "The columns of table.tex; by default, the main measures and the costs that differ"
    )
    default_out = "compare"
    best_first = False

    def given(self) -> dict[str, Any]:
        """The settings that have values."""
        return {name: getattr(self, name) for name in FIELDS if getattr(self, name) not in ("", None)}

    def ranked_family(self) -> str:
        """The setting whose methods are ranked, if there is one."""
        return ""

    def drop_cells(self, grid: Grid) -> None:
        """Drop the cells that should not be compared. By default, all are kept."""

    def planned_grid(self) -> Grid:
        """Every combination."""
        cells = labelled_cells(self.given(), defaults={}, tested=self.measure)
        self.labels = {for_job(cell, self.out): label for cell, label in cells.items()}
        grid = Grid(self.labels, self.dry_run, self._question().queries)
        self.drop_cells(grid)
        self.question = self._question()
        if grid.planned:
            grid.check_baseline(self.question)
        return grid

    def _question(self) -> Question:
        return question_of(
            self.labels,
            self.baseline,
            self.measure,
            self.test,
            self.query,
            self.table_columns,
            self.pairing,
            self.ranked_family(),
        )

    def stages(self) -> list[Stage]:
        """The cells, and the measures of their selections and samples."""
        return lineage([*self.grid.stages(), *self.grid.side_stages()])

    def present(self, whole: bool) -> None:
        """The table on the screen, and the files."""
        if comparison := self.grid.comparison(self.labels, self.question, self.best_first):
            of_stages = [note for stage in self.stages() if stage.complete() for note in stage.artifact.notes]
            comparison.notes = list(dict.fromkeys([*self.grid.notes, *of_stages]))
            print(f"\n{comparison}", flush=True)
            out = self.out_folder(next(iter(self.labels)).settings.data_dir)
            with grid_folder(out, FILES, whole) as folder:
                comparison.save(folder)
            print(f"\ntables and report: {folder / 'report.html'}", flush=True)

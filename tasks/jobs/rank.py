"""All the selectors, or all the mergers, on one dataset."""

from typing import Any

from pipeline.experiments.grid import EveryMethod

from ..grid import Grid
from .base import Option
from .compare import Compare


class Rank(Compare):
    """Compare every selector, or every merger, and list the best first.

    It takes the flags of `Compare`. Use --selector or --merger to add methods, such as your own.
    A built-in method that cannot run on the data is left out, with a note.

    Example:
        >>> luigi.build([Rank(every="merger", dataset="cranfield", depth=10)])  # doctest: +SKIP
    """

    every: Any = Option("", "What to rank: selector or merger")
    out: Any = Option("", "Folder for the tables and report; by default, <data-dir>/rank")
    default_out = "rank"
    best_first = True

    def given(self) -> dict[str, Any]:
        """The flags, with the whole family."""
        given = super().given()
        self._methods = EveryMethod.of(self.every, given)
        return given | {self.every: self._methods.methods}

    def ranked_family(self) -> str:
        """The value of --every."""
        return str(self.every)

    def drop_cells(self, grid: Grid) -> None:
        """Drop built-in methods that cannot run. If none can, the input is at fault, so all errors stay."""
        if grid.planned:
            for cell, error in list(grid.refused.items()):
                if self._methods.leave_out(cell, error):
                    del grid.refused[cell], self.labels[cell]
            grid.remarks += self._methods.notes

"""Experiments from Python."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeline.core.configuration import JOB_OPTIONS, configured
from pipeline.core.errors import InputError
from pipeline.experiments.grid import labelled_cells
from pipeline.experiments.question import PAIRING, TEST, question_of
from pipeline.experiments.reports.output import check_out
from pipeline.experiments.result import Result

if TYPE_CHECKING:
    from tasks import direct
else:
    from fedmerge._tasks import direct


def run(*, out: str | Path | None = None, workers: int = 1, verbose: bool = False, **settings: Any) -> Result:
    """Run one experiment, beside CORI merging and a central index. Stages that are cached are not run again.

    Args:
        out: A folder for the runs, the judgments, and each query's measures and costs.
        workers: Processes that run stages at once.
        verbose: Print a line for each stage. Notes are printed in any case.
        **settings: The flags of `luigi --module tasks EvaluateMerger`, with _ for -, as Python values.
            A method is a name, a class or an object. Those not given come from [fedmerge] in luigi.cfg.

    Raises:
        InputError: A setting or a file cannot be used. What your own method raises comes through as it is.

    Example:
        >>> import fedmerge
        >>> result = fedmerge.run(dataset="cranfield", merger="adaptive", depth=10)  # doctest: +SKIP
        >>> result.to_pandas()["nDCG@10"]  # doctest: +SKIP
    """
    _check_options(workers, out)
    result = direct.run(_configured_settings() | settings, workers, verbose, out)
    if out:
        result.save(out)
    return result


def compare(
    *,
    baseline: object = None,
    pairing: str | None = None,
    measure: str | None = None,
    test: str | None = None,
    query: str | Iterable[str] | None = None,
    table_columns: str | Iterable[str] | None = None,
    out: str | Path | None = None,
    workers: int = 1,
    verbose: bool = False,
    **lists: Any,
) -> Result:
    """Run every combination of the given values, and test each row against a baseline.

    Args:
        baseline: Some words of a row's label, such as "cori" or "central"; by default, the first row.
        pairing: "matched", the default, tests each row against the baseline that has the same other
            settings. "single" tests all rows against one row.
        measure: What is tested; it joins `measures`. Unset, nDCG@10, or else the first of them.
        test: "t", the default, or "randomisation".
        query: Ids of the queries that the report shows; by default, the first 10.
        table_columns: The columns of table.tex; by default, a few measures and the costs that differ.
        out: A folder for the tables, the figures and the HTML report. Unset, nothing is drawn.
        workers: Processes that run stages at once.
        verbose: Print a line for each stage. Notes are printed in any case.
        **lists: The settings of `run`, each with one value or a list. Several seeds make one row.
            `measures` is one value: a list names the table's columns.

    Raises:
        InputError: A setting or a file cannot be used. The cells that had finished stay cached.

    Example:
        >>> import fedmerge
        >>> grid = {"merger": ["cori", "ssl"], "sample_size": [300, 700], "seed": range(3)}
        >>> result = fedmerge.compare(**grid)  # doctest: +SKIP
        >>> result.run("sample_size=700 ssl", seed=0)  # doctest: +SKIP
    """
    _check_options(workers, out)
    section = configured()
    tested = measure or section.get("measure", "")
    cells = labelled_cells(lists, _configured_settings(), tested)
    question = question_of(
        cells,
        baseline or section.get("baseline", ""),
        tested,
        test or section.get("test", TEST),
        query or section.get("query", ""),
        table_columns or section.get("table_columns", ""),
        pairing or section.get("pairing", PAIRING),
    )
    result = direct.compare(cells, question, workers, verbose, out)
    if out:
        result.save(out)
    return result


def _configured_settings() -> dict[str, Any]:
    return {name: value for name, value in configured().items() if name not in JOB_OPTIONS}


def _check_options(workers: int, out: str | Path | None) -> None:
    if out:
        check_out(out)
    if not isinstance(workers, int) or workers < 1:
        raise InputError(f"workers must be a whole number from 1, not {workers!r}")

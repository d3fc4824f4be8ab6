"""`fedmerge fuse`: several TREC runs into one."""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import get_args

from pipeline.core.arrow import prevent_pandas_import
from pipeline.core.errors import InputError
from pipeline.datasets.judgments import GRADES
from pipeline.datasets.runs import write_run
from pipeline.evaluation.ranking import ranked_run
from pipeline.experiments.run_files.fusion import read_aligned_runs, run_merger, run_weights
from pipeline.experiments.run_files.training import TrainingOptions
from pipeline.merging.normalization import Norm
from pipeline.merging.runs import fuse

CONFIGURED = ("encoding", "grades", "qrels_columns", "topic_columns")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("runs", nargs="+", type=Path, metavar="RUN", help="run files")
    parser.add_argument(
        "--method", default="rrf", help="a merger, such as combmnz or rrf:k=20 (default: rrf)"
    )
    parser.add_argument("--norm", choices=get_args(Norm), help="how to normalise scores (default: minmax)")
    parser.add_argument("--weights", metavar="'W ...'", help="one weight for each run, such as '2 1 1'")
    parser.add_argument("--depth", type=int, metavar="N", help="results kept per query (default: all)")
    parser.add_argument("--encoding", default="", help="encoding of runs that are not UTF-8, such as cp1252")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="the run to write")
    learning = parser.add_argument_group("for a method that learns, such as probfuse")
    learning.add_argument("--qrels", type=Path, metavar="FILE", help="the judgments to learn from")
    learning.add_argument("--folds", type=int, metavar="N", help="cross-validate with this many folds")
    learning.add_argument(
        "--train-topics", type=Path, metavar="FILE", help="learn from these queries or ids, and fuse the rest"
    )
    learning.add_argument(
        "--seed", type=int, default=0, metavar="N", help="random seed of the folds (default: 0)"
    )
    learning.add_argument("--grades", choices=GRADES, help="how to read relevance grades (default: detected)")
    learning.add_argument(
        "--qrels-columns", default="", help="the judgments' columns, as in 'query=q doc=d relevance=r'"
    )
    learning.add_argument(
        "--topic-columns", default="", help="the columns of the file of queries, as in 'id=n text=question'"
    )


def run(arguments: argparse.Namespace) -> None:
    """Write the fused run."""
    merger = run_merger(arguments.method, arguments.norm, bool(arguments.weights), _warn)
    weights = run_weights(arguments.weights, len(arguments.runs))
    if arguments.depth is not None and arguments.depth < 1:
        raise InputError(f"--depth must be at least 1, not {arguments.depth}")
    training = TrainingOptions(
        **{field.name: getattr(arguments, field.name) for field in fields(TrainingOptions)}
    )
    training.check(merger, _warn)
    _refuse_overwriting(arguments.output, arguments.runs, "one of the runs")
    _refuse_overwriting(arguments.output, [training.qrels, training.train_topics], "a file to learn from")
    prevent_pandas_import()
    runs = read_aligned_runs(arguments.runs, arguments.encoding, _note)
    for path, table in zip(arguments.runs, runs, strict=True):
        if not len(table):
            _warn(f"{path} holds no results")
    models = training.models(merger, arguments.runs, runs, _note) if merger.learns_from else None
    grades = training.oracle_grades(runs, _note) if merger.mark == "oracle" else None
    fused = fuse(merger, runs, weights, arguments.depth, models, grades)
    write_run(ranked_run(fused, len(fused)), arguments.output, str(merger))


def _refuse_overwriting(output: Path, inputs: Sequence[Path | None], what: str) -> None:
    if output.is_file() and any(path and path.exists() and path.samefile(output) for path in inputs):
        raise InputError(f"--output {output} is {what}")


def _note(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)


def _warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)

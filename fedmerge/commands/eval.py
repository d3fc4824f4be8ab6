"""`fedmerge eval`: trec_eval's measures for run files."""

import argparse
import json
import sys
from functools import cache
from pathlib import Path

from pipeline.datasets.columns import KnownIds
from pipeline.datasets.dataset import Dataset
from pipeline.datasets.formats.fedweb import read_duplicates
from pipeline.datasets.judgments import GRADES, Note, read_judgments
from pipeline.datasets.runs import result_pairs
from pipeline.evaluation.duplicates import NO_DUPLICATES, page_numbers
from pipeline.evaluation.measure_names import MEASURES, checked_measures
from pipeline.experiments.reports.tables import as_text
from pipeline.experiments.run_files.evaluation import RunEvaluator

CONFIGURED = ("duplicates", "encoding", "grades", "measures", "qrels_columns", "topic_columns")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("qrels", type=Path, help="the judgments")
    parser.add_argument("runs", nargs="+", help="run files; a judged query that a run lacks counts as 0")
    parser.add_argument(
        "--measures", default=" ".join(MEASURES), help="measures, as ir_measures or trec_eval names them"
    )
    parser.add_argument("--json", action="store_true", help="print {run: {measure: mean}}")
    parser.add_argument(
        "--duplicates", default="", help="a file of each page's ids; only its first copy is relevant"
    )
    parser.add_argument("--grades", choices=GRADES, help="how to read relevance grades (default: detected)")
    parser.add_argument("--encoding", default="", help="encoding of files that are not UTF-8 and have no BOM")
    parser.add_argument(
        "--qrels-columns", default="", help="the judgments' columns, as in 'query=q doc=d relevance=r'"
    )
    parser.add_argument(
        "--topics", default="", help="a file of the queries to evaluate (default: all judged ones)"
    )
    parser.add_argument(
        "--topic-columns", default="", help="the columns of the file of queries, as in 'id=n text=question'"
    )


def run(arguments: argparse.Namespace) -> None:
    """Print each run's measures, and each note once."""
    measures = checked_measures(arguments.measures)
    note = cache(_note)
    known = KnownIds.of_pairs(lambda: result_pairs(map(Path, arguments.runs), arguments.encoding))
    judged = read_judgments(
        arguments.qrels, note, arguments.encoding, arguments.qrels_columns, arguments.grades or "", known
    )
    evaluator = RunEvaluator(judged, measures, _topic_ids(arguments, note), note, _pages(arguments, note))
    means = {path: evaluator.measure(Path(path), arguments.encoding) for path in arguments.runs}
    if arguments.json:
        print(json.dumps(means, indent=2))
        return
    print(as_text([{"run": path, **values} for path, values in means.items()]))


def _note(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)


def _pages(arguments: argparse.Namespace, note: Note) -> dict[str, int] | None:
    if arguments.duplicates in ("", NO_DUPLICATES):
        return None
    return page_numbers(read_duplicates(Path(arguments.duplicates), arguments.encoding, note))


def _topic_ids(arguments: argparse.Namespace, note: Note) -> list[str] | None:
    if not arguments.topics:
        return None
    dataset = Dataset(
        topics=arguments.topics,
        qrels=str(arguments.qrels),
        topic_columns=arguments.topic_columns,
        qrels_columns=arguments.qrels_columns,
        encoding=arguments.encoding,
    )
    for text in dataset.columns_notes("topics"):
        if "not read" in text:
            note(f"{arguments.topics} is {text}")
    ids: list[str] = dataset.read_queries()["query_id"].to_pylist()
    return ids

"""The broker's own time a query, and `fedmerge search` as a whole process, beside an earlier commit.

python -m benchmarks.broker BEIR_FOLDER [--queries 300] [--load SECONDS]
"""

import argparse
import os
import pickle
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from pipeline.core.errors import InputError
from pipeline.datasets.dataset import Dataset

from . import instant_sources
from .server_load import load_server
from .timing import PACKAGES, compile_packages

_PROJECT = Path(__file__).parents[1]
_EARLIER = "7ef2eb9"
_COMMAND = ("-c", "from fedmerge.cli import main; raise SystemExit(main())")
_SEARCH = (*_COMMAND, "search", "demo", "sparse matrix")
_FEDERATION = "federation.toml"
_SOURCE = '[[source]]\nname = "{0}"\ntype = "python"\nsearch = "instant_sources:source_{0}"\n'
_RUNS = 3
_MOST_OF_EARLIER = 1.5


@dataclass(frozen=True)
class _Tree:
    """One version's `code`, the `folder` that it works in, and the folder of the `sources` that all share."""

    code: Path
    folder: Path
    sources: Path

    @property
    def environment(self) -> dict[str, str]:
        return os.environ | {"PYTHONPATH": os.pathsep.join([str(self.code), str(self.sources)])}

    def python(self, *arguments: str, given: str = "") -> str:
        """What a process of this version prints."""
        done = subprocess.run(
            [sys.executable, *arguments],
            input=given,
            cwd=self.folder,
            env=self.environment,
            capture_output=True,
            encoding="utf-8",
            check=False,
        )
        if done.returncode:
            raise InputError(f"a process of {self.code} failed:\n{done.stderr}")
        return done.stdout


def _export(commit: str, folder: Path) -> Path:
    command = ["git", "-C", str(_PROJECT), "archive", commit, *PACKAGES]
    archive = subprocess.run(command, capture_output=True, check=False)
    if archive.returncode:
        raise InputError(
            f"cannot export {commit}, which takes a full clone: {archive.stderr.decode().strip()}"
        )
    folder.mkdir()
    subprocess.run(["tar", "-x", "-C", str(folder)], input=archive.stdout, check=True)
    return folder


def _write_sources(dataset: Dataset, folder: Path) -> Path:
    """All of the corpus, so that most hits are new to a broker, as those of real engines are."""
    rows = (row for batch in dataset.read_documents(print) for row in batch.to_pylist())
    documents = [(row["doc_id"], row["title"], row["text"]) for row in rows]
    if len(documents) < instant_sources.SOURCES:
        raise InputError(f"the corpus needs a document for each of {instant_sources.SOURCES} sources")
    folder.mkdir()
    (folder / instant_sources.DOCUMENTS).write_bytes(pickle.dumps(documents))
    shutil.copy(instant_sources.__file__, folder)
    return folder


def _prepare(tree: _Tree) -> None:
    """Compile the code, and have it sample the sources and the demo."""
    compile_packages(tree.code)
    tree.folder.mkdir()
    (tree.folder / _FEDERATION).write_text("".join(map(_SOURCE.format, range(instant_sources.SOURCES))))
    tree.python(*_COMMAND, "sample", _FEDERATION)
    tree.python(*_SEARCH)


def _query_seconds(queries: Sequence[str], tree: _Tree) -> float:
    return float(tree.python("-m", "instant_sources", _FEDERATION, given="\n".join(queries)))


def _process_seconds(tree: _Tree) -> float:
    started = time.perf_counter()
    tree.python(*_SEARCH)
    return time.perf_counter() - started


def _compare(what: str, measure: Callable[[_Tree], float], earlier: _Tree, present: _Tree) -> bool:
    """Measure the two in turn and print the medians. Whether the target is met."""
    runs = [(measure(earlier), measure(present)) for _ in range(_RUNS)]
    then, now = map(statistics.median, zip(*runs, strict=True))
    is_met = now <= _MOST_OF_EARLIER * then
    figures = f"{1000 * now:.1f} ms, {now / then:.2f} of the {1000 * then:.1f} ms at {_EARLIER}"
    print(f"{'met' if is_met else 'MISSED':<7}{what}: {figures}; target {_MOST_OF_EARLIER}", flush=True)
    return is_met


def _measure(arguments: argparse.Namespace, scratch: Path) -> bool:
    dataset = Dataset(arguments.dataset)
    texts = dataset.read_queries()["text"].to_pylist()
    queries = list(dict.fromkeys(" ".join(text.split()) for text in texts))
    sources = _write_sources(dataset, scratch / "sources")
    earlier = _Tree(_export(_EARLIER, scratch / "code"), scratch / "earlier", sources)
    present = _Tree(_PROJECT, scratch / "present", sources)
    for tree in (earlier, present):
        _prepare(tree)
    outcomes = [
        _compare("a query", partial(_query_seconds, queries[: arguments.queries]), earlier, present),
        _compare("`fedmerge search` on the demo", _process_seconds, earlier, present),
    ]
    if arguments.load:
        serve = [sys.executable, *_COMMAND, "serve", str(present.folder / _FEDERATION), "--port", "0"]
        load_server(serve, present.environment, queries, arguments.load)
    return all(outcomes)


def main() -> int:
    """The status is 1 if a target is missed, and 2 if nothing could be measured."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("dataset", help="a BEIR folder, whose documents the sources share out")
    parser.add_argument("--queries", type=int, default=300, help="how many to ask in a run (default: 300)")
    parser.add_argument("--load", type=float, default=0, metavar="SECONDS", help="also load the server")
    arguments = parser.parse_args()
    if arguments.queries < 1 or arguments.load < 0:
        parser.error("--queries must be 1 or more, and --load 0 or more")
    try:
        with tempfile.TemporaryDirectory() as scratch:
            return 0 if _measure(arguments, Path(scratch)) else 1
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    raise SystemExit(main())

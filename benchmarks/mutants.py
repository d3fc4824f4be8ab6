"""The share of mutants that the unit tests catch, by folder.

mutmut lists the changes. Each is made in a copy of the project, and tested by the tests of its own folder.
"""

import argparse
import difflib
import gc
import importlib
import os
import random
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import chdir
from dataclasses import dataclass
from importlib.util import cache_from_source
from pathlib import Path
from typing import Any

_FOLDERS = {
    "selection": "pipeline/selection",
    "merging": "pipeline/merging",
    "sampling": "pipeline/sampling",
    "evaluation": "pipeline/evaluation",
    "learning": "pipeline/learning",
    "embeddings": "pipeline/retrieval/embeddings",
    "summaries": "pipeline/summaries",
    "keys": "pipeline/store/keys",
}
_RETURNED_VALUES = "tests/pipeline/test_returned_values.py"
_RUN_FILES = "tests/fedmerge/commands/test_run_files.py"
_FURTHER_TESTS = {
    "selection": [_RETURNED_VALUES],
    "merging": [_RETURNED_VALUES, _RUN_FILES],
    "sampling": [_RETURNED_VALUES],
    "evaluation": [_RUN_FILES],
    "summaries": ["tests/pipeline/selection/lexicon", "tests/pipeline/selection/sample_based"],
}
_COPIED = ("pipeline", "fedmerge", "tasks", "benchmarks", "tests", "docs")
_PYTEST_FLAGS = ("-x", "-q", "-m", "not slow", "-p", "tests.without_experiments", "-p", "no:cacheprovider")
_LIBRARIES = (
    "pytest",
    "hypothesis",
    "httpx",
    "luigi",
    "pandas",
    "pyarrow.parquet",
    "scipy.optimize",
    "scipy.stats",
)
"""These are imported once, before a process is forked for each mutant."""
_TIMEOUT_FACTOR = 4
_LEAST_TIMEOUT_SECONDS = 30
_CAUGHT = ("killed", "timeout")


@dataclass(frozen=True)
class Mutant:
    """One change to one file. `module` and `mutation` are libcst's tree and mutmut's change to it."""

    folder: str
    file: Path
    module: Any
    mutation: Any

    def code(self) -> str:
        """The file's text with the change."""
        return str(self.module.deep_replace(self.mutation.original_node, self.mutation.mutated_node).code)


def mutants_of(folder: str) -> list[Mutant]:
    """Every change that mutmut would make inside the folder's functions."""
    from libcst import FunctionDef
    from mutmut.mutation.file_mutation import create_mutations

    found = []
    for file in sorted(Path(_FOLDERS[folder]).rglob("*.py")):
        module, mutations, *_ = create_mutations(str(file), file.read_text())
        inside = [one for one in mutations if isinstance(one.contained_by_top_level_function, FunctionDef)]
        found += [Mutant(folder, file, module, one) for one in inside]
    return found


def _tests(folder: str) -> list[str]:
    return [f"tests/{_FOLDERS[folder]}", *_FURTHER_TESTS.get(folder, [])]


def _status(tests: list[str], seconds: int) -> str:
    """Run the tests in a child process, which imports the project from the current folder."""
    child = os.fork()
    if not child:
        silence = os.open(os.devnull, os.O_WRONLY)
        os.dup2(silence, sys.stdout.fileno())
        os.dup2(silence, sys.stderr.fileno())
        sys.path.insert(0, os.getcwd())
        signal.alarm(seconds)
        os._exit(int(importlib.import_module("pytest").main([*_PYTEST_FLAGS, *tests])))
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    return {0: "survived", -signal.SIGALRM: "timeout"}.get(code, "killed")


def _timeout(folder: str) -> int:
    """Check that the folder's tests pass without a mutant, and return the seconds to allow them with one."""
    start = time.monotonic()
    if _status(_tests(folder), 0) != "survived":
        raise SystemExit(f"these tests fail without a mutant: {' '.join(_tests(folder))}")
    return max(round(_TIMEOUT_FACTOR * (time.monotonic() - start)), _LEAST_TIMEOUT_SECONDS)


def _write(file: Path, code: str) -> None:
    file.write_text(code)
    Path(cache_from_source(str(file))).unlink(missing_ok=True)  # Python misses an edit of the same size.


def _tried(mutant: Mutant, seconds: int) -> str:
    """Test one mutant, and print its change if the tests miss it."""
    original = mutant.module.code
    changed = mutant.code()
    _write(mutant.file, changed)
    own = Path("tests", mutant.file.with_name(f"test_{mutant.file.name}"))
    status = _status([str(own)], seconds) if own.is_file() else "survived"  # These catch most, and are quick.
    if status not in _CAUGHT:
        status = _status([*_tests(mutant.folder), f"--ignore={own}"], seconds)
    _write(mutant.file, original)
    if status not in _CAUGHT:
        lines = difflib.unified_diff(original.splitlines(), changed.splitlines(), lineterm="", n=0)
        print(f"missed in {mutant.file}", *list(lines)[2:], sep="\n", flush=True)
    return status


def summary(statuses: list[tuple[str, str]]) -> list[str]:
    """A line for each folder and one for all, given each mutant's folder and status. A timeout is caught."""
    by_folder: dict[str, Counter[str]] = defaultdict(Counter)
    for folder, status in sorted(statuses):
        by_folder[folder][status] += 1
    by_folder["all"] = Counter(status for _, status in statuses)
    lines = []
    for folder, counts in by_folder.items():
        caught = sum(counts[status] for status in _CAUGHT)
        details = ", ".join(f"{count} {status}" for status, count in sorted(counts.items()))
        lines.append(f"{folder}: {caught}/{counts.total()} = {caught / counts.total():.1%} ({details})")
    return lines


def main() -> None:
    """Run the mutants, one at a time, and print those that were missed and the summary."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folders", nargs="+", choices=_FOLDERS, default=list(_FOLDERS))
    parser.add_argument("--sample", type=int, help="run only this many mutants, drawn at random")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.sample is not None and options.sample < 1:
        parser.error("--sample must be positive")

    os.environ |= {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}  # pytest-timeout would take over the alarm.
    for library in _LIBRARIES:
        importlib.import_module(library)
    with tempfile.TemporaryDirectory() as work:
        for name in _COPIED:
            shutil.copytree(name, Path(work, name), ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy("setup.cfg", work)
        with chdir(work):
            timeouts = {folder: _timeout(folder) for folder in options.folders}
            gc.disable()  # The syntax trees are many objects, and all of them stay in use.
            mutants = [mutant for folder in options.folders for mutant in mutants_of(folder)]
            count = min(options.sample or len(mutants), len(mutants))
            chosen = random.Random(options.seed).sample(mutants, count)
            print(f"Running {count} of {len(mutants)} mutants", flush=True)
            gc.freeze()  # Otherwise every child searches all the syntax trees for garbage.
            gc.enable()
            statuses = [(mutant.folder, _tried(mutant, timeouts[mutant.folder])) for mutant in chosen]
    print(*summary(statuses), sep="\n")


if __name__ == "__main__":
    main()

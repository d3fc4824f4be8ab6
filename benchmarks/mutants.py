"""The share of mutmut's mutants that the unit tests catch, by folder. setup.cfg says what is mutated."""

import argparse
import random
import shutil
import subprocess
import sys
from collections import Counter, defaultdict
from pathlib import Path

_WORK = Path("mutants")
_FOLDERS = ("selection", "merging", "sampling", "evaluation")
# mutmut writes its mutants only as part of a run, so one is run in order to list them all.
_FIRST_MUTANT = "pipeline.selection.base.x_log_likelihoods__mutmut_1"
_CAUGHT = ("killed", "timeout")


def _mutmut(*arguments: str) -> str:
    done = subprocess.run([sys.executable, "-m", "mutmut", *arguments], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stdout + done.stderr)
    return done.stdout


def _statuses() -> dict[str, str]:
    lines = _mutmut("results", "--all", "true").splitlines()
    return dict(line.strip().split(": ") for line in lines if "__mutmut_" in line)


def _forget_tests() -> None:
    """mutmut would keep deleted tests, and what edited ones used to reach."""
    shutil.rmtree(_WORK / "tests", ignore_errors=True)
    (_WORK / "mutmut-stats.json").unlink(missing_ok=True)


def _folder(mutant: str) -> str:
    return mutant.split(".")[1]


def summary(statuses: dict[str, str]) -> list[str]:
    """A line for each folder and one for all. A timeout is caught; a mutant that no test reaches is not."""
    by_folder: dict[str, Counter[str]] = defaultdict(Counter)
    for mutant, status in sorted(statuses.items()):
        by_folder[_folder(mutant)][status] += 1
    by_folder["all"] = Counter(statuses.values())
    lines = []
    for folder, counts in by_folder.items():
        caught = sum(counts[status] for status in _CAUGHT)
        details = ", ".join(f"{count} {status}" for status, count in sorted(counts.items()))
        lines.append(f"{folder}: {caught}/{counts.total()} = {caught / counts.total():.1%} ({details})")
    return lines


def main() -> None:
    """Run the mutants, one at a time, and print those that were missed and the summary."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folders", nargs="+", choices=_FOLDERS, default=_FOLDERS)
    parser.add_argument("--sample", type=int, help="run only this many mutants, drawn at random")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.sample is not None and options.sample < 1:
        parser.error("--sample must be positive")

    _forget_tests()
    _mutmut("run", "--max-children", "1", _FIRST_MUTANT)
    mutants = sorted(mutant for mutant in _statuses() if _folder(mutant) in options.folders)
    chosen = random.Random(options.seed).sample(mutants, min(options.sample or len(mutants), len(mutants)))
    print(f"Running {len(chosen)} of {len(mutants)} mutants", flush=True)
    _mutmut("run", "--max-children", "1", *chosen)
    statuses = _statuses()
    for mutant in sorted(chosen):
        if statuses[mutant] not in _CAUGHT:
            print(f"{mutant}: {statuses[mutant]}")
    print(*summary({mutant: statuses[mutant] for mutant in chosen}), sep="\n")


if __name__ == "__main__":
    main()

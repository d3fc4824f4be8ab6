"""Time and memory beside bm25s and ranx, as medians of several rounds. Exits with 1 if a target is missed."""

import argparse
import json
import os
import shutil
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from functools import cached_property
from pathlib import Path
from statistics import median

from benchmarks.inputs import enlarge, write_runs
from benchmarks.timing import Usage, compile_packages, measure

TARGETS = ("cold", "merger", "samples", "thousand", "tenfold", "fuse")
_BIN = Path(sys.executable).parent
_PEERS = (sys.executable, "-m", "benchmarks.peers")
_JOB = (_BIN / "luigi", "--module", "tasks", "EvaluateMerger", "--local-scheduler", "--workers", 2)
_SETTINGS = {"collections": 100, "sample-size": 300, "top-collections": 10, "depth": 1000, "merger": "ssl"}
_ENLARGED = 10
Limits = Iterator[tuple[str, float, float]]
"""What was measured, its value and its upper limit."""


class Rounds:
    """Runs what the targets need, each thing once a round, so that a slow spell hits the peer too."""

    def __init__(self, dataset: Path, scratch: Path, targets: Collection[str]) -> None:
        self._dataset = dataset
        self._scratch = scratch
        self._data = scratch / "data"
        self._targets = set(targets)
        self.usages: dict[str, list[Usage]] = defaultdict(list)
        self.stages: dict[str, list[Counter[str]]] = defaultdict(list)

    def run_one(self) -> None:
        """Add a round."""
        if self._targets & {"cold", "samples"}:
            self._measure("bm25s", *_PEERS, "bm25s", self._dataset)
        if self._targets - {"fuse"}:
            self._from_nothing("cold", {})
        if "merger" in self._targets:
            self._experiment("merger", {"merger": "raw"})
        if "samples" in self._targets:
            self._experiment("samples", {"sample-size": 700})
        if "thousand" in self._targets:
            self._from_nothing("thousand", {"collections": 1000})
        if "tenfold" in self._targets:
            self._from_nothing("tenfold", {"dataset": self._enlarged})
        if "fuse" in self._targets:
            self._fuse()

    def seconds(self, name: str) -> float:
        """The median time of one kind of run."""
        return median(usage.seconds for usage in self.usages[name])

    def gigabytes(self, name: str) -> float:
        """The median of its peak memory."""
        return median(usage.gigabytes for usage in self.usages[name])

    def stage_seconds(self, name: str) -> dict[str, float]:
        """The median time of each of its stages, summed over their parts."""
        rounds = self.stages[name]
        return {stage: median(one[stage] for one in rounds) for stage in rounds[0]}

    def _measure(self, name: str, *command: object) -> None:
        self.usages[name].append(measure(name, *command))

    def _from_nothing(self, name: str, changes: dict[str, object]) -> None:
        shutil.rmtree(self._data, ignore_errors=True)
        self._experiment(name, changes)

    def _experiment(self, name: str, changes: dict[str, object]) -> None:
        earlier = self._manifests()
        settings = {**_SETTINGS, "dataset": self._dataset, "data-dir": self._data, **changes}
        self._measure(name, *_JOB, *(f"--{flag}={value}" for flag, value in settings.items()))
        seconds: Counter[str] = Counter()
        for path in sorted(self._manifests() - earlier, key=os.path.getmtime):
            manifest = json.loads(path.read_bytes())
            seconds[manifest["stage"]] += manifest["seconds"]
        self.stages[name].append(seconds)

    def _manifests(self) -> set[Path]:
        return set(self._data.glob("artifacts/*/*/manifest.json"))

    def _fuse(self) -> None:
        ranx = (*_PEERS, "ranx", self._scratch / "ranx.trec", *self._runs)
        ours = (
            _BIN / "fedmerge",
            "fuse",
            *self._runs,
            "--method",
            "combmnz",
            "-o",
            self._scratch / "ours.trec",
        )
        if "ranx" not in self.usages:
            measure("ranx, to fill its cache", *ranx)
            measure("fuse, to fill its cache", *ours)
        self._measure("ranx", *ranx)
        self._measure("fuse", *ours)

    @cached_property
    def _runs(self) -> list[Path]:
        return write_runs(self._scratch)

    @cached_property
    def _enlarged(self) -> Path:
        enlarge(self._dataset, self._scratch / "enlarged", _ENLARGED)
        return self._scratch / "enlarged"


def _limits(target: str, rounds: Rounds) -> Limits:
    def beside(peer: str, limit: float) -> tuple[str, float, float]:
        return f"time over that of {peer}", rounds.seconds(target) / rounds.seconds(peer), limit

    match target:
        case "cold":
            yield beside("bm25s", 0.9)
            yield "GB", rounds.gigabytes(target), 1.5
        case "merger":
            yield beside("cold", 0.25)
        case "samples":
            yield beside("bm25s", 0.6)
        case "thousand":
            yield beside("cold", 2)
        case "tenfold":
            cold = rounds.stage_seconds("cold")
            growth = {stage: seconds / cold[stage] for stage, seconds in rounds.stage_seconds(target).items()}
            steepest = max(growth, key=growth.__getitem__)
            yield f"growth of the steepest stage, {steepest}", growth[steepest], 12
            yield "GB", rounds.gigabytes(target), 3
        case "fuse":
            yield beside("ranx", 1 / 20)


def _print_medians(rounds: Rounds) -> None:
    print(f"\nMedians; load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")
    for name in rounds.usages:
        print(f"{name:<24}{rounds.seconds(name):8.1f} s{rounds.gigabytes(name):7.2f} GB")
        if name in rounds.stages:
            stages = rounds.stage_seconds(name).items()
            print("  " + ", ".join(f"{stage} {seconds:.2f}" for stage, seconds in stages))


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dataset", type=Path, default=Path("collections/wiki"), help="a BEIR folder")
    parser.add_argument("--targets", nargs="+", choices=TARGETS, default=TARGETS, help="default: all")
    parser.add_argument("--rounds", type=int, default=3, help="default: 3")
    arguments = parser.parse_args()
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    if set(arguments.targets) != {"fuse"} and not any(arguments.dataset.glob("corpus.jsonl*")):
        parser.error(f"--dataset {arguments.dataset} has no corpus.jsonl")
    return arguments


def main() -> int:
    """Measure, and judge each target."""
    arguments = _arguments()
    compile_packages(Path(__file__).parents[1])
    with tempfile.TemporaryDirectory() as scratch:
        rounds = Rounds(arguments.dataset, Path(scratch), arguments.targets)
        for _ in range(arguments.rounds):
            rounds.run_one()
    _print_medians(rounds)
    missed = False
    for target in arguments.targets:
        for what, value, limit in _limits(target, rounds):
            missed |= value > limit
            print(f"{'MISSED' if value > limit else 'met'}: {target}, {what}: {value:.3f}, at most {limit}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())

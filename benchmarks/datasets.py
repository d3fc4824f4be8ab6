"""The benchmarks' public collections, each given as a folder or an `irds:` id."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

IRDS_NAMES = {"irds:vaswani": "vaswani", "irds:cranfield": "cranfield", "irds:beir/scifact/test": "scifact"}

Setups = dict[str, dict[str, Any]]
"""By a collection's name, the settings of its testbed."""

REPORTED: Setups = {
    "vaswani": {"collections": 20, "sample_size": 100, "top_collections": 5},
    "scifact": {"collections": 20, "sample_size": 50, "top_collections": 5},
    "wiki": {"collections": 100, "sample_size": 300, "top_collections": 10, "max_queries": 400},
}


@dataclass(frozen=True)
class Data:
    """The folder that holds the collections, the cache that all tables share, and the embedding model."""

    folder: Path
    cache: Path
    embedder: str = ""

    def settings(self, name: str) -> dict[str, Any]:
        """The settings of an experiment on one collection."""
        return {"dataset": str(self.folder / name), "data_dir": str(self.cache)}


def name_of(dataset: str) -> str:
    """A folder's own name, or the name that the docs give to an id."""
    return IRDS_NAMES.get(dataset, dataset) if dataset.startswith("irds:") else Path(dataset).name


def by_name(datasets: Iterable[str], known: Collection[str]) -> dict[str, str]:
    """The datasets by name. Exits at one that has no set-up or is missing, before any time is spent."""
    named: dict[str, str] = {}
    for dataset in datasets:
        name = name_of(dataset)
        if name not in known:
            ids = [id for id, own in IRDS_NAMES.items() if own in known]
            choices = ", ".join([*ids, *(f"a folder named {own}" for own in known)])
            raise SystemExit(f"error: there is no set-up for {dataset}; give one of: {choices}")
        if name in named:
            raise SystemExit(f"error: {named[name]} and {dataset} are both {name}")
        if dataset not in IRDS_NAMES and not Path(dataset).is_dir():
            raise SystemExit(f"error: there is no folder {dataset}; see docs/experiments/datasets.md")
        named[name] = dataset
    return named

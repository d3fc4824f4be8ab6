"""`fedmerge.load`, which reads the tables of any stage."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa

from ..core.configuration import configured
from ..core.errors import InputError, unknown_name
from ..core.settings import FIELDS, Settings
from ..store.lookup import find_artifact
from .context import substitute_merger
from .settings import FAMILIES, canonical_value

_PATHS = (
    "dataset",
    "corpus",
    "topics",
    "qrels",
    "train_topics",
    "train_qrels",
    "selection_qrels",
    "duplicates",
    "federation",
)
_BEFORE_MERGING = ("select", "search", "merged-top", "held")
"""Stages that record a merger only as the one that ranked the training queries."""


def load(
    stage: str,
    table: str | None = None,
    *,
    data_dir: str | Path | None = None,
    source: str | None = None,
    of: str | None = None,
    **settings: Any,
) -> pa.Table:
    """Read a table of the artifact that was made with these settings; the newest, if code or inputs changed.

    Args:
        stage: Such as "sample", "select" or "merge". docs/reference/artifacts.md lists them all.
        table: Which of the stage's tables; by default, its main one.
        data_dir: The folder that holds the artifacts; by default, that of luigi.cfg, or "data".
        source: For "sample", the name of a live source.
        of: For "evaluate", what was measured: "merge", "central", "hybrid", "select" or "sample".
            Unset, a merge if one fits.
        **settings: Flags, with _ for -. Those that the stage does not depend on are ignored.

    Raises:
        InputError: No artifact fits, or several do; the message names the settings that tell them apart.

    Example:
        >>> run = load("merge", merger="ssl", sample_size=300)  # doctest: +SKIP
        >>> sizes = load("sample", "collections", sample_size=300)  # doctest: +SKIP
    """
    for name in settings.keys() - FIELDS.keys():
        raise unknown_name("setting", name, FIELDS)
    folder = data_dir or configured().get("data_dir", Settings.data_dir)
    if stage in _BEFORE_MERGING and settings.get("merger"):
        settings["merger"] = _training_merger(settings["merger"], settings)
    artifact = find_artifact(folder, stage, settings, _canonical, source=source, of=of)
    return artifact.read(table or artifact.main_table)


def _training_merger(given: Any, settings: dict[str, Any]) -> Any:
    with suppress(InputError):
        return substitute_merger(FAMILIES["merger"].make(given), bool(settings.get("runs"))) or given
    return given


def _canonical(name: str, value: Any) -> Any:
    if not value:
        return value
    if name in _PATHS:
        return Path(os.fspath(value)).resolve()
    with suppress(InputError):  # A user's method need not be importable to load its results.
        return str(FAMILIES[name].make(value)) if name in FAMILIES else canonical_value(name, value)
    return value

"""Any stage's tables, found by their settings."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa

from ..core.configuration import configured
from ..core.errors import InputError, unknown_name
from ..core.settings import FAMILIES, FIELDS, Settings, setting_value
from .artifact import ANY, Artifact
from .store import Store

_PATHS = ("dataset", "corpus", "topics", "qrels", "train_topics", "train_qrels", "federation")
_EVALUATED = ("merge", "select", "central", "hybrid", "sample")
"""The first of these that an evaluation read is what it measured: that of a selection reads `central` too."""
_OF_TRAINING = {"folds", "train_topics", "train_qrels", "merger", "near_duplicates", "exclude_self"}
_OF_TRAINING |= {"depth", "hide_scores", "snippet_words"}
"""What a stage may record only because its method learns. An artifact without one fits any value of it."""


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
        stage: Such as "sample", "select" or "merge". docs/artifacts.md lists them with their tables.
        table: Which of the stage's tables; unset, its main one.
        data_dir: The folder that holds the artifacts; unset, that of luigi.cfg, or "data".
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
    stored = {
        artifact: artifact.manifest["settings"] for artifact in _candidates(Store(folder), stage, source, of)
    }
    recorded = {name for own in stored.values() for name in own}
    wanted = {name: _canonical(name, value) for name, value in settings.items() if name in recorded}
    found = [artifact for artifact, own in stored.items() if _fits(own, wanted)]
    if not found:
        asked = settings | {name: value for name, value in (("source", source), ("of", of)) if value}
        raise InputError(f"{folder} holds no {stage} artifact with {asked}; see `fedmerge artifacts`")
    exact = [artifact for artifact in found if wanted.keys() <= stored[artifact].keys()]
    found = _preferred(stage, exact or found)
    if differing := _differing(stage, found):
        raise InputError(f"{len(found)} {stage} artifacts fit; tell them apart by {', '.join(differing)}")
    newest = found[-1]
    if not newest.exists():
        raise InputError(f"{newest.path} is damaged; run its experiment again")
    return newest.read(table or newest.main_table)


def _candidates(store: Store, stage: str, source: str | None, of: str | None) -> list[Artifact]:
    if source and stage != "sample":
        raise InputError("source= is for the sample stage alone")
    if of and stage != "evaluate":
        raise InputError("of= is for the evaluate stage alone")
    if of and of not in _EVALUATED:
        raise unknown_name("of= value", of, _EVALUATED)
    artifacts = store.all(stage)
    if source:
        return [artifact for artifact in artifacts if _source(artifact) == source]
    return [artifact for artifact in artifacts if not of or _evaluated(artifact) == of]


def _source(sample: Artifact) -> str:
    return str(sample.manifest["parameters"].get("source", ""))


def _evaluated(evaluation: Artifact) -> str:
    """What an evaluation measures, by the stages that it read."""
    read = {name.partition("/")[0] for name in evaluation.manifest["upstream"]}
    return next((stage for stage in _EVALUATED if stage in read), "sample")


def _preferred(stage: str, found: list[Artifact]) -> list[Artifact]:
    """A job makes some artifacts only to set beside its own; those are taken if no other fits."""
    own = []
    if stage == "evaluate":
        own = [artifact for artifact in found if _evaluated(artifact) == "merge"]
    if stage == "stats":
        own = [artifact for artifact in found if artifact.manifest["settings"]["representation"] != "full"]
    return own or found


def _fits(recorded: dict[str, Any], wanted: dict[str, Any]) -> bool:
    return all(
        recorded.get(name) == ANY or _canonical(name, recorded.get(name)) == value
        for name, value in wanted.items()
        if name in recorded or name not in _OF_TRAINING
    )


def _differing(stage: str, found: list[Artifact]) -> list[str]:
    """The arguments of `load` that tell these apart. An unrecorded setting counts at its default."""
    if stage == "evaluate" and len(set(map(_evaluated, found))) > 1:
        return ["of"]
    recorded = [artifact.manifest["settings"] for artifact in found]
    names = [name for name in sorted(FIELDS) if len({_recorded(own, name) for own in recorded} - {ANY}) > 1]
    if stage == "sample" and len(set(map(_source, found))) > 1:
        names.append("source")
    return names


def _recorded(own: dict[str, Any], name: str) -> Any:
    value = own.get(name, getattr(Settings, name))
    return value if value == ANY else _canonical(name, value)


def _canonical(name: str, value: Any) -> Any:
    if not value:
        return value
    if name in _PATHS:
        return Path(os.fspath(value)).resolve()
    with suppress(InputError):  # A user's method need not be importable to load its results.
        return str(FAMILIES[name].make(value)) if name in FAMILIES else setting_value(name, value)
    return value

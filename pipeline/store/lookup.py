"""Finding a stored artifact by its settings."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..core.errors import InputError, unknown_name
from ..core.settings import FIELDS, Settings
from .artifact import ANY, Artifact
from .store import Store

Canonical = Callable[[str, Any], Any]
"""From a setting's name and value to the one form in which equal values compare equal."""
_EVALUATED = ("merge", "select", "central", "hybrid", "sample")
"""An evaluation measures the first of these stages that it read.

The order matters, because the evaluation of a selection also reads `central`.
"""
_TRAINING_SETTINGS = {"folds", "train_topics", "train_qrels", "merger", "near_duplicates", "exclude_self"}
_TRAINING_SETTINGS |= {"depth", "hide_scores", "snippet_words"}
"""Settings that a stage may record only because its method is trained.

An artifact that does not record one of them matches any value of it.
"""


def find_artifact(
    folder: str | Path,
    stage: str,
    settings: dict[str, Any],
    canonical: Canonical,
    *,
    source: str | None,
    of: str | None,
) -> Artifact:
    """The newest artifact of a stage that was made with these settings. `fedmerge.load` explains the rest."""
    stored = {
        artifact: artifact.manifest["settings"] for artifact in _candidates(Store(folder), stage, source, of)
    }
    recorded = {name for own in stored.values() for name in own}
    wanted = {name: canonical(name, value) for name, value in settings.items() if name in recorded}
    found = [artifact for artifact, own in stored.items() if _fits(own, wanted, canonical)]
    if not found:
        asked = settings | {name: value for name, value in (("source", source), ("of", of)) if value}
        raise InputError(f"{folder} holds no {stage} artifact with {asked}; see `fedmerge artifacts`")
    exact = [artifact for artifact in found if wanted.keys() <= stored[artifact].keys()]
    found = _preferred(stage, exact or found)
    if differing := _differing(stage, found, canonical):
        raise InputError(f"{len(found)} {stage} artifacts fit; tell them apart by {', '.join(differing)}")
    newest = found[-1]
    if not newest.exists():
        raise InputError(f"{newest.path} is damaged; run its experiment again")
    return newest


def _candidates(store: Store, stage: str, source: str | None, of: str | None) -> list[Artifact]:
    if source and stage != "sample":
        raise InputError("source= can only be used with the sample stage")
    if of and stage != "evaluate":
        raise InputError("of= can only be used with the evaluate stage")
    if of and of not in _EVALUATED:
        raise unknown_name("of= value", of, _EVALUATED)
    artifacts = store.all(stage)
    if source:
        return [artifact for artifact in artifacts if _source(artifact) == source]
    return [artifact for artifact in artifacts if not of or _evaluated(artifact) == of]


def _source(sample: Artifact) -> str:
    return str(sample.manifest["parameters"].get("source", ""))


def _evaluated(evaluation: Artifact) -> str:
    """The stage that an evaluation measures, inferred from the stages that it read."""
    read = {name.partition("/")[0] for name in evaluation.manifest["upstream"]}
    return next((stage for stage in _EVALUATED if stage in read), "sample")


def _preferred(stage: str, found: list[Artifact]) -> list[Artifact]:
    """Prefer a job's main artifacts to those that it made only for comparison."""
    own = []
    if stage == "evaluate":
        own = [artifact for artifact in found if _evaluated(artifact) == "merge"]
    if stage == "stats":
        own = [artifact for artifact in found if artifact.manifest["settings"]["representation"] != "full"]
    return own or found


def _fits(recorded: dict[str, Any], wanted: dict[str, Any], canonical: Canonical) -> bool:
    return all(
        recorded.get(name) == ANY or canonical(name, recorded.get(name)) == value
        for name, value in wanted.items()
        if name in recorded or name not in _TRAINING_SETTINGS
    )


def _differing(stage: str, found: list[Artifact], canonical: Canonical) -> list[str]:
    """The arguments of `load` that tell these apart. An unrecorded setting counts at its default."""
    if stage == "evaluate" and len(set(map(_evaluated, found))) > 1:
        return ["of"]
    recorded = [artifact.manifest["settings"] for artifact in found]
    names = [
        name
        for name in sorted(FIELDS)
        if len({_recorded(own, name, canonical) for own in recorded} - {ANY}) > 1
    ]
    if stage == "sample" and len(set(map(_source, found))) > 1:
        names.append("source")
    return names


def _recorded(own: dict[str, Any], name: str, canonical: Canonical) -> Any:
    value = own.get(name, getattr(Settings, name))
    return value if value == ANY else canonical(name, value)

"""The artifact store in the data folder, which several processes may share."""

import json
import os
import shutil
import time
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import AbstractContextManager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import pyarrow as pa

from ..core.errors import InputError
from ..core.files import OWNER_ONLY, is_exposed, is_private, locked, tighten
from .artifact import MANIFEST, Artifact
from .draft import Draft, Part, Recipe


class Store:
    """Keeps artifacts in `<data-dir>/artifacts/<stage>/<key>`, and unfinished work in `<data-dir>/.work`."""

    def __init__(self, data_dir: str | Path) -> None:
        self.folder = Path(data_dir)
        self.root = self.folder / "artifacts"
        self.work = self.folder / ".work"

    def artifact(self, stage: str, key: str, part: int | None = None) -> Artifact:
        """The location of an artifact or of a finished part, whether or not it exists yet."""
        return Artifact(self.root / stage / key if part is None else self.work / f"{stage}.{key}.{part}.part")

    def build(self, recipe: Recipe, fill: Callable[[Draft], None], part: Part | None = None) -> bool:
        """Build an artifact or one part of it.

        Return False if it exists already, as it does if another process built it while this one waited.
        """
        number = part.number if part else None
        name = f"{recipe.stage}.{recipe.key}.{'whole' if number is None else number}"
        target = self.artifact(recipe.stage, recipe.key, number)
        try:
            with locked(self.work / f"{name}.lock"):
                if target.exists() or self.artifact(recipe.stage, recipe.key).exists():
                    return False
                draft = Draft(self.work / f"{name}.draft", recipe, part)
                _fill_and_place(draft, fill, target.path, is_private(recipe.settings))
        except OSError as error:
            raise InputError(f"cannot write the {recipe.stage} stage in {self.root}: {error}") from error
        return True

    def holding(self, stage: str, key: str, wait: bool = True) -> AbstractContextManager[None]:
        """The lock under which a whole artifact is built, revised or removed."""
        return locked(self.work / f"{stage}.{key}.whole.lock", wait)

    def revise(self, artifact: Artifact, tables: Mapping[str, pa.Table]) -> None:
        """Replace all of an artifact's tables. It keeps its key and its age, and its `revision` rises.

        Folders cannot be swapped in one step. So the new one is finished first, and if this is interrupted
        after the old one has gone, the next reader of the store puts it in place.
        """
        stage, key = artifact.path.parent.name, artifact.path.name
        revised = self.work / f"{stage}.{key}.revised"
        scratch = self.work / f"{stage}.{key}.whole.draft"
        with self.holding(stage, key):
            old = artifact.manifest

            def fill(draft: Draft) -> None:
                for name, table in tables.items():
                    draft.write(name, table)
                draft.overrides = {name: old[name] for name in ("created", "seconds", "notes")}
                draft.overrides["revision"] = old.get("revision", 0) + 1

            recipe = Recipe(stage, key, old["parameters"], old["settings"], old["upstream"])
            _fill_and_place(Draft(scratch, recipe), fill, revised, is_private(old["settings"]))
            for path in artifact.path.glob("*.json"):  # Marks that were added later, outside the manifest.
                if path.name != MANIFEST:
                    shutil.copy(path, revised)
            artifact.path.rename(scratch)
            with suppress(FileNotFoundError):  # A reader was quicker.
                revised.rename(artifact.path)
            shutil.rmtree(scratch)

    def _finish_revisions(self) -> None:
        for revised in self.work.glob("*.revised"):
            stage, key = revised.name.split(".")[:2]
            target = self.artifact(stage, key).path
            if not os.path.exists(target):
                with suppress(OSError):
                    revised.rename(target)

    def all(self, stage: str = "") -> list[Artifact]:
        """The artifacts whose manifests can be read, oldest first."""
        return list(self.manifests(stage))

    def manifests(self, stage: str = "") -> dict[Artifact, dict[str, Any]]:
        """The manifest of each artifact that `all` returns.

        If other users can read any private artifact among them, this also calls `tighten_private`.
        """
        self._finish_revisions()
        folders = [folder for folder in self.root.glob("*") if stage in ("", folder.name)]
        found = _read_manifests(path for folder in folders for path in folder.glob("*"))
        if _exposed(found):
            self.tighten_private()
        return dict(sorted(found.items(), key=lambda pair: datetime.fromisoformat(pair[1]["created"])))

    def tighten_private(self) -> None:
        """Make all private artifacts and parts owner-only. Release 0.1.0 let anyone read them."""
        for artifact in _exposed(_read_manifests(self.root.glob("*/*")) | self._parts()):
            tighten(artifact.path)

    def remove_with_derived(
        self, artifacts: Iterable[Artifact], made_from: Collection[str] = ()
    ) -> list[Artifact]:
        """Remove artifacts, and every artifact or part that was made from them. Returns the artifacts.

        What was made from the artifacts named in `made_from` is removed too, but they themselves stay.
        """
        to_remove = {f"{artifact.path.parent.name}/{artifact.path.name}": artifact for artifact in artifacts}
        upstream = {artifact: manifest["upstream"] for artifact, manifest in self.manifests().items()}
        while derived := [
            artifact for artifact, names in upstream.items() if {*to_remove, *made_from} & {*names}
        ]:
            for artifact in derived:
                to_remove[f"{artifact.path.parent.name}/{artifact.path.name}"] = artifact
                del upstream[artifact]
        for part, manifest in self._parts().items():
            if {*to_remove, *made_from} & {*manifest["upstream"]}:
                shutil.rmtree(part.path, ignore_errors=True)
        # Derived artifacts go first, so that an interruption leaves none whose upstream is missing.
        for artifact in reversed(to_remove.values()):
            with suppress(FileNotFoundError):
                self.remove(artifact)
        self.sweep()
        return list(to_remove.values())

    def remove(self, artifact: Artifact) -> None:
        """Move an artifact out of the store atomically, then delete it."""
        name = f"{artifact.path.parent.name}.{artifact.path.name}.whole"
        with self.holding(artifact.path.parent.name, artifact.path.name):
            shutil.rmtree(self.work / f"{name.removesuffix('.whole')}.revised", ignore_errors=True)
            shutil.rmtree(self.work / f"{name}.draft", ignore_errors=True)
            shutil.rmtree(artifact.path.rename(self.work / f"{name}.draft"))

    def sweep(self) -> None:
        """Remove the files of dead processes. Parts of an unfinished artifact stay, so a run can resume."""
        for entry in self.work.glob("*.*.*.*"):
            stage, key = entry.name.split(".")[:2]
            if entry.suffix != ".part" or self.artifact(stage, key).exists():
                with suppress(OSError), locked(entry.with_suffix(".lock"), wait=False):
                    shutil.rmtree(entry, ignore_errors=True)

    def _parts(self) -> dict[Artifact, dict[str, Any]]:
        return _read_manifests(self.work.glob("*.part"))


def _read_manifests(folders: Iterable[Path]) -> dict[Artifact, dict[str, Any]]:
    found = {}
    for artifact in map(Artifact, folders):
        with suppress(OSError, json.JSONDecodeError):
            found[artifact] = artifact.manifest
    return found


def _exposed(manifests: dict[Artifact, dict[str, Any]]) -> list[Artifact]:
    private = [artifact for artifact, manifest in manifests.items() if is_private(manifest["settings"])]
    return [artifact for artifact in private if is_exposed(artifact.path)]


def _fill_and_place(draft: Draft, fill: Callable[[Draft], None], target: Path, private: bool) -> None:
    shutil.rmtree(draft.path, ignore_errors=True)
    if private:
        draft.path.mkdir(OWNER_ONLY)
    else:
        draft.path.mkdir()
    try:
        started = time.perf_counter()
        fill(draft)
        draft.seal(time.perf_counter() - started)
        if private:
            tighten(draft.path)
        shutil.rmtree(target, ignore_errors=True)
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.path.rename(target)
    finally:
        with suppress(OSError):
            draft.close()
        shutil.rmtree(draft.path, ignore_errors=True)

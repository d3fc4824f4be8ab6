"""Lists the files of a folder that may belong to a dataset, and the reason for skipping each other one."""

import fnmatch
import json
import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from ..core.errors import InputError

Files = dict[str, Path]
"""Files by their names within a folder or an archive."""
OWN_OUTPUT = "output of an earlier run"
_EXPORTS = {
    frozenset({"run.trec", "metrics.parquet", "cost.parquet"}): {
        "central.trec",
        "central-hybrid.trec",
        "qrels.trec",
    },
    frozenset({"results.parquet", "table.csv", "report.html"}): {
        "table.md",
        "table.tex",
        "table-*.*",
        "figure-*.pdf",
        "figure-*.svg",
    },
    frozenset({"findings.parquet", "findings.md"}): set(),
}
"""Each key is a set of files that identifies a job's output. Its value matches the job's other files."""
_MANIFEST_FIELDS = {"format", "stage", "key", "rows"}
_NAMES_SHOWN = 3


@dataclass
class Listing:
    """The files that are still candidates, and the reason why each other file was left out."""

    files: Files = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)

    def leave_out(self, names: Iterable[str], reason: str) -> None:
        """Remove these files from the candidates, and record the reason."""
        for name in list(names):
            self.files.pop(name, None)
            self.left_out[name] = reason

    def without_top_folder(self) -> "Listing":
        """If one folder holds every file, return the listing with that folder removed from the names."""
        tops = {name.partition("/")[0] + "/" for name in self.files}
        if len(tops) != 1 or not all("/" in name for name in self.files):
            return self
        [top] = tops
        files = {name.removeprefix(top): path for name, path in self.files.items()}
        return Listing(files, {name.removeprefix(top): why for name, why in self.left_out.items()})

    def skipped_summary(self) -> str:
        """Describe the files that were left out, grouped by reason."""
        by_reason = defaultdict(list)
        for name, reason in sorted(self.left_out.items()):
            by_reason[reason].append(name)
        return "; ".join(f"{some_of(names)} ({reason})" for reason, names in by_reason.items())


def some_of(names: Collection[str]) -> str:
    """The first few names, and the number of the rest."""
    shown = ", ".join(name if name.isprintable() else ascii(name) for name in islice(names, _NAMES_SHOWN))
    return shown + (f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else "")


def listed(root: Path, reserved: Mapping[Path, str] | None = None) -> Listing:
    """List the files under `root`. `reserved` maps each resolved path that must be skipped to the reason."""
    listing = Listing()
    real = root.resolve()
    reasons = {str(path): reason for path, reason in (reserved or {}).items()}
    try:
        _walk(root, "", reasons, listing, {str(path) for path in (real, *real.parents)})
    except OSError as error:
        raise InputError(f"cannot read {error.filename}: {error.strerror}") from error
    return listing


def _walk(folder: Path, prefix: str, reserved: Mapping[str, str], listing: Listing, seen: set[str]) -> None:
    entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    own = _own_output(folder, {entry.name for entry in entries})
    real_folder = os.path.realpath(folder)
    for entry in entries:
        name = prefix + entry.name + ("/" if entry.is_dir() else "")
        real = os.path.realpath(entry) if entry.is_symlink() else os.path.join(real_folder, entry.name)
        if real in reserved:
            listing.left_out[name] = reserved[real]
        elif entry.name.startswith(".") or entry.name == "__MACOSX":
            listing.left_out[name] = "hidden"
        elif entry.name in own:
            listing.left_out[name] = OWN_OUTPUT
        elif entry.is_file():
            listing.files[name] = folder / entry.name
        elif not entry.is_dir():
            listing.left_out[name] = "a broken link, pipe or device"
        elif entry.is_symlink() and (real in seen or _is_within(real, real_folder, prefix)):
            listing.left_out[name] = "a link to a folder that is read already"
        else:
            seen.add(real)
            _walk(folder / entry.name, name, reserved, listing, seen)


def _is_within(target: str, folder: str, prefix: str) -> bool:
    """Whether the target lies under the root, which is as far above `folder` as `prefix` is deep."""
    root = os.path.normpath(os.path.join(folder, "../" * prefix.count("/")))
    return Path(target).is_relative_to(root)


def _own_output(folder: Path, names: set[str]) -> set[str]:
    own: set[str] = set()
    for marks, beside in _EXPORTS.items():
        if marks <= names:
            own |= marks | {name for pattern in beside for name in fnmatch.filter(names, pattern)}
    if "artifacts" in names and any(map(_is_manifest, folder.glob("artifacts/*/*/manifest.json"))):
        own |= {"artifacts", "digests"}
    if "manifest.json" in names and _is_manifest(folder / "manifest.json"):
        own |= names
    return own


def _is_manifest(path: Path) -> bool:
    with suppress(OSError, ValueError, TypeError):
        return set(json.loads(path.read_bytes())) >= _MANIFEST_FIELDS
    return False

"""Listing the files of a folder, without opening any."""

import os
import stat
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from .reading import format_of, reader_stamp

_HIDDEN = (".", "~$")  # Word keeps a `~$` file beside each open document.


@dataclass
class Listing:
    """Files by their names within the folder.

    Attributes:
        stamps: For each file to read, a text that changes when the file does.
        unread: The files of forms that are not read.
        faults: Why each of the others is out of reach.
    """

    stamps: dict[str, str] = field(default_factory=dict)
    unread: list[str] = field(default_factory=list)
    faults: dict[str, str] = field(default_factory=dict)


def list_folder(root: Path, left_out: Collection[str]) -> Listing:
    """List the files under `root`, except hidden files and those in `left_out`.

    All paths must be resolved.
    """
    listing = Listing()
    waiting = [""]
    while waiting:
        prefix = waiting.pop()
        try:
            entries = list(os.scandir(root / prefix))
        except OSError as error:
            if not prefix:
                raise
            listing.faults[prefix] = f"cannot list it: {error.strerror}"
            continue
        for entry in entries:
            if entry.name.startswith(_HIDDEN) or entry.path in left_out:
                continue
            if entry.is_dir(follow_symlinks=False):
                waiting.append(f"{prefix}{entry.name}/")
            elif not _leads_into(entry, left_out, root):
                _add_file(listing, prefix + entry.name, entry)
    return listing


def modified(stamp: str) -> datetime | None:
    """When a file with this stamp was last modified; None if no calendar has that time."""
    seconds, nanoseconds = divmod(int(stamp.split()[1]), 10**9)
    try:
        return datetime.fromtimestamp(seconds, UTC).replace(microsecond=nanoseconds // 1000)
    except (OverflowError, OSError, ValueError):
        return None


def file_url(root: Path, name: str) -> str:
    """The URL that opens a file, and identifies it among all sources."""
    return Path(os.path.realpath(root / name)).as_uri()


def _leads_into(entry: os.DirEntry[str], folders: Collection[str], root: Path) -> bool:
    if not entry.is_symlink():
        return False
    target = Path(os.path.realpath(entry.path))
    return any(target.is_relative_to(folder) and not root.is_relative_to(folder) for folder in folders)


def _add_file(listing: Listing, name: str, entry: os.DirEntry[str]) -> None:
    try:
        if entry.is_dir():
            listing.faults[name] = "it is a link to a folder, and those are not followed"
        elif not format_of(entry.name):
            listing.unread.append(name)
        elif stat.S_ISREG((status := entry.stat()).st_mode):
            # The last also moves with a file's permissions, and when a copy keeps its old time.
            stamp = f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
            listing.stamps[name] = stamp + reader_stamp(entry.name)
        else:
            listing.faults[name] = "it is not a regular file"
    except OSError as error:
        listing.faults[name] = f"cannot read it: {error.strerror}"

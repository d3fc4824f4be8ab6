"""The log of recent purges, from which running brokers learn what to forget. It holds only digests."""

import json
import time
from contextlib import suppress
from pathlib import Path

from ..connectors.results import TEXT_SECONDS
from ..core.files import replacing
from ..store.keys.digests import digest

_FILE = "purges.json"
_VERSION = 1


def purged_name(source: str, id: str) -> str:
    """The name of a document in the log."""
    return digest([source, id])


def read_purges(data_dir: Path) -> dict[str, float]:
    """The time of each recent purge, by the document's `purged_name`."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        log = json.loads((data_dir / _FILE).read_bytes())
        if log["version"] == _VERSION:
            return {str(name): float(at) for name, at in dict(log["purges"]).items()}
    return {}


def record_purge(data_dir: Path, source: str, id: str) -> None:
    """Add a purge, and drop those so old that no cache can still hold their documents."""
    now = time.time()
    with replacing(data_dir / _FILE) as stream:  # It holds a lock, so no other purge is lost.
        purges = {name: at for name, at in read_purges(data_dir).items() if at > now - 2 * TEXT_SECONDS}
        purges[purged_name(source, id)] = now
        stream.write(json.dumps({"version": _VERSION, "purges": purges}).encode())

"""A federation's samples, kept up to date while a broker runs."""

import math
import os
import threading
import time
import weakref
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..connectors.results import HitCache
from ..core.errors import EmbedderError, InputError
from ..core.memory import release_unused
from ..retrieval.embeddings.embedder import Vectors
from ..store.store import Store
from ..summaries.summary import Summary
from .calibration.stored import Calibrations, calibration_folder, read_calibrations
from .embedding import LiveEmbedder, by_words
from .federation import Federation
from .purge_log import purged_name, read_purges
from .samples.census import CENSUS
from .samples.representation import stored_censuses
from .samples.stored import StoredSource, stored_sources
from .samples.summary import sampled_summary, sampled_vectors

_SECONDS_BETWEEN_LOOKS = 1.0
_SECONDS_BETWEEN_TRIES = 5.0


@dataclass(frozen=True)
class Sampled:
    """A snapshot of the samples and models. A query uses one snapshot from start to end."""

    summary: Summary | None = None
    unsampled: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    vectors: Vectors | None = None
    why_no_vectors: str = ""
    calibrations: Calibrations = field(default_factory=Calibrations)

    @property
    def all_notes(self) -> list[str]:
        """The notes, with one for an embedder that is not in use."""
        return [*self.notes, by_words(self.why_no_vectors)] if self.why_no_vectors else self.notes


class WatchedSamples:
    """Checks each second for new samples and models, and loads them while queries use the old ones.

    It also clears the `caches` of hits that have expired or were purged.
    """

    def __init__(
        self, federation: Federation, embedder: LiveEmbedder | None = None, caches: Sequence[HitCache] = ()
    ) -> None:
        self._caches = caches
        self._embedder = embedder
        self._next_try = math.inf
        self._federation = replace(federation, path=federation.path.absolute())
        self._store = Store(self._federation.data_dir)
        self._folders = (
            self._store.root / "sample",
            self._store.root / CENSUS,
            calibration_folder(self._federation),
        )
        self._reading = threading.Lock()
        self._closed = threading.Event()
        self._seen: object = None
        self._in_use: list[tuple[Path, str] | None] = []
        self._purges = read_purges(self._store.folder)
        self._sampled = Sampled()
        self.read()
        self._start_watching()

    @property
    def current(self) -> Sampled:
        """The samples as they were last read. It never waits."""
        if self._process != os.getpid():  # A server that forks its workers leaves the thread behind.
            self._reading = threading.Lock()
            self._start_watching()
        return self._sampled

    def read_if_changed(self) -> None:
        """Take up new samples. If they cannot be read, the old ones stay in use, with a note."""
        if self._stamp() == self._seen and time.monotonic() < self._next_try:
            return
        try:
            self.read()
        except (InputError, OSError) as error:
            self._sampled = replace(self._sampled, notes=[f"the new samples are not in use: {error}"])

    def clear_caches(self) -> None:
        """Drop the hits that have expired, and what is cached of documents that any process has purged."""
        for cache in self._caches:
            cache.drop_expired()
        purges = read_purges(self._store.folder)
        if new := {name for name, at in purges.items() if self._purges.get(name) != at}:
            self.forget(new)
            self._seen = None
        self._purges = purges

    def forget(self, purged: Collection[str]) -> None:
        """Drop what is cached of the documents with these names in the log of purges."""
        for cache in self._caches:
            cache.forget(lambda source, id: purged_name(source, id) in purged)
        if self._embedder:
            self._embedder.forget_documents()

    def close(self) -> None:
        """Stop watching."""
        self._closed.set()

    def read(self, drop_old: bool = False) -> None:
        """Load the stored samples now. With `drop_old`, vectors of texts that no sample has are deleted."""
        with self._reading:
            self._seen = self._stamp()
            stored = stored_sources(self._federation, self._store)
            censuses, notes = stored_censuses(self._federation, stored)
            artifacts = [*(source.sample for source in stored.values()), *censuses]
            in_use = [(each.path, each.edition) if each else None for each in artifacts]
            sampled = self._sampled
            if in_use != self._in_use:
                sampled = Sampled(*sampled_summary(self._federation, stored))
            if self._embedder and (sampled.vectors is None or drop_old):
                sampled = self._with_vectors(self._embedder, sampled, stored, drop_old)
            sampled = replace(sampled, calibrations=read_calibrations(self._federation, stored))
            notes += unreadable_samples(self._store) if None in in_use else []
            if self._embedder and sampled.vectors is not None:
                notes += self._embedder.sample_notes
            self._sampled = replace(sampled, notes=notes)
            if in_use != self._in_use:
                release_unused()
            self._in_use = in_use

    def _with_vectors(
        self, embedder: LiveEmbedder, sampled: Sampled, stored: dict[str, StoredSource], drop_old: bool
    ) -> Sampled:
        """Also loads the model, so that no query waits for that. A failure is tried again later."""
        self._next_try = math.inf
        if sampled.summary is None:
            return replace(sampled, why_no_vectors="the embedder needs samples")
        try:
            embedder.load()
            return replace(sampled, vectors=sampled_vectors(embedder, stored, drop_old), why_no_vectors="")
        except EmbedderError as error:
            self._next_try = time.monotonic() + _SECONDS_BETWEEN_TRIES
            return replace(sampled, vectors=None, why_no_vectors=str(error))

    def _stamp(self) -> object:
        return [_folder_stamp(folder) for folder in self._folders]

    def _start_watching(self) -> None:
        self._process = os.getpid()
        arguments = (weakref.ref(self), self._closed)
        threading.Thread(target=_watch, args=arguments, name="fedmerge-samples", daemon=True).start()


def unreadable_samples(store: Store) -> list[str]:
    """A note, if the data folder holds samples that belong to another user."""
    if all(os.access(folder, os.R_OK | os.X_OK) for folder in store.root.glob("sample/*")):
        return []
    return ["some samples belong to another user; run `fedmerge sample` as the user who searches"]


def _folder_stamp(folder: Path) -> object:
    """The folder's modification time and file names, since two changes may have the same time."""
    try:
        return folder.stat().st_mtime_ns, set(os.listdir(folder))
    except OSError:
        return None


def _watch(reference: "weakref.ref[WatchedSamples]", closed: threading.Event) -> None:
    """The watcher thread. It holds a weak reference, so it also ends if the broker is never closed."""
    while not closed.wait(_SECONDS_BETWEEN_LOOKS):
        samples = reference()
        if samples is None:
            return
        samples.clear_caches()
        samples.read_if_changed()
        del samples

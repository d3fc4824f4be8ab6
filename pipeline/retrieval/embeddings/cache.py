"""A disk cache of embeddings in Parquet files, keyed by model and text, so that no text is encoded twice."""

import hashlib
import os
import uuid
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...core.errors import EmbedderError
from ...core.files import OWNER_ONLY, replacing
from .embedder import Embedder, Role, Vectors

_VERSION = 1
_TEXTS_PER_FILE = 256
_PROGRESS_DELAY_SECONDS = 2


@dataclass(frozen=True)
class StoredEmbedder(Embedder):
    """An embedder that stores its vectors as it goes, and reuses those of other runs and processes."""

    folder: Path = Path()
    private: bool = False
    _known: dict[bytes, Vectors] = field(default_factory=dict, compare=False, repr=False)
    _files_read: set[Path] = field(default_factory=set, compare=False, repr=False)

    def keep_only(self, documents: Sequence[str]) -> None:
        """Delete every stored vector except those of these documents."""
        vectors = self.documents(documents)
        digests = [_digest(self._prepared(self.document_prefix, text), "document") for text in documents]
        self._read_new_files()
        if self._known.keys() <= set(digests):
            return
        earlier = set(self._files_read)
        self._known.clear()
        self._write(digests, vectors)
        for file in earlier:
            file.unlink(missing_ok=True)

    def _embed(self, texts: list[str], role: Role) -> Vectors:
        digests = [_digest(text, role) for text in texts]
        by_digest = dict(zip(digests, texts, strict=True))
        refused: dict[bytes, Vectors] = {}
        missing = [one for one in by_digest if one not in self._known]
        from tqdm import tqdm  # Slow to import.

        with tqdm(
            total=len(missing), desc="embedding", delay=_PROGRESS_DELAY_SECONDS, disable=None
        ) as progress:
            for start in range(0, len(missing), _TEXTS_PER_FILE):
                batch_digests = missing[start : start + _TEXTS_PER_FILE]
                self._read_new_files()
                if new := [one for one in batch_digests if one not in self._known]:
                    vectors = super()._embed([by_digest[one] for one in new], role)
                    self._write(new, vectors)
                    refused |= {one: row for one, row in zip(new, vectors, strict=True) if np.isnan(row[0])}
                progress.update(len(batch_digests))
        return self._stacked([refused[one] if one in refused else self._known[one] for one in digests])

    def _read_new_files(self) -> None:
        for file in sorted(set(self.folder.glob("*.parquet")) - self._files_read):
            self._files_read.add(file)
            try:
                table = pq.ParquetFile(file, page_checksum_verification=True).read(use_threads=False)
            except FileNotFoundError:  # Another process has dropped it since.
                continue
            except (OSError, pa.ArrowException) as error:
                raise EmbedderError(f"{file} is damaged; delete it to encode its texts again") from error
            vectors = table["vector"].combine_chunks().flatten().to_numpy().reshape(len(table), -1)
            self._known.update(zip(table["text_sha256"].to_pylist(), vectors, strict=True))

    def _write(self, digests: list[bytes], vectors: Vectors) -> None:
        """Store the vectors, except the NaN of refused texts."""
        kept = [row for row in range(len(digests)) if not np.isnan(vectors[row, 0])]
        if not kept:
            return
        digests, vectors = [digests[row] for row in kept], vectors[kept]
        if self._known:
            self._stacked([next(iter(self._known.values())), vectors])  # Refuses another length.
        column = pa.FixedSizeListArray.from_arrays(pa.array(np.ravel(vectors)), vectors.shape[1])
        file = self.folder / f"{uuid.uuid4().hex}.parquet"
        unfinished = file.with_suffix(".tmp")
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            if self.private:
                self.folder.chmod(OWNER_ONLY)
            pq.write_table(
                pa.table({"text_sha256": digests, "vector": column}), unfinished, write_page_checksum=True
            )
            os.replace(unfinished, file)
        except OSError as error:
            raise EmbedderError(f"cannot store vectors in {self.folder}: {error}") from error
        self._files_read.add(file)
        self._known.update(zip(digests, vectors, strict=True))


def _digest(text: str, role: Role) -> bytes:
    return hashlib.sha256(f"{role} {text}".encode()).digest()


def forget_vectors(folder: Path, embedders: Sequence[Embedder], documents: Collection[str]) -> bool:
    """Delete the vectors that any of the embedders stored for these documents. False if there are none."""
    unwanted = {
        _digest(embedder._prepared(embedder.document_prefix, text), "document")
        for embedder in embedders
        for text in documents
    }
    found = False
    for file in sorted(folder.glob("*.parquet")):
        try:
            digests = pq.ParquetFile(file).read(["text_sha256"])["text_sha256"].to_pylist()
            if unwanted.isdisjoint(digests):
                continue
            table = pq.ParquetFile(file, page_checksum_verification=True).read()
        except pa.ArrowException as error:
            raise EmbedderError(f"{file} is damaged; delete it") from error
        found = True
        if len(table := table.filter(pa.array([one not in unwanted for one in digests]))):
            with replacing(file) as stream:
                pq.write_table(table, stream, write_page_checksum=True)
        else:
            file.unlink()
    return found


def with_disk_cache(embedder: Embedder, data_dir: Path, private: bool = False) -> StoredEmbedder:
    """Return the embedder with a cache under `data_dir`.

    A `private` cache has a separate folder, which only its owner can read.
    """
    values = {entry.name: getattr(embedder, entry.name) for entry in fields(Embedder)}
    return StoredEmbedder(**values, folder=_folder(embedder, data_dir / "vectors", private), private=private)


def _folder(embedder: Embedder, parent: Path, private: bool) -> Path:
    """Return the folder of the embedder's vectors. One that an earlier release made stays in use."""

    def under(key: str) -> Path:
        return parent / f"v{_VERSION}-{key}{'-private' if private else ''}"

    own = under(embedder.key)
    if os.path.isdir(own) or not os.path.isdir(parent):
        return own
    earlier = next(filter(os.path.isdir, map(under, embedder.earlier_keys())), own)
    doubtful = earlier.glob("*.parquet") if embedder.changed_at else ()
    return own if any(file.stat().st_mtime <= embedder.changed_at for file in doubtful) else earlier

"""A disk cache of embeddings in Parquet files, keyed by model and text, so that no text is encoded twice."""

import hashlib
import os
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...core.errors import EmbedderError
from ...core.files import OWNER_ONLY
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
        if digests:
            self._write(digests, vectors)
        for file in earlier:
            file.unlink(missing_ok=True)

    def _embed(self, texts: list[str], role: Role) -> Vectors:
        digests = [_digest(text, role) for text in texts]
        by_digest = dict(zip(digests, texts, strict=True))
        missing = [one for one in by_digest if one not in self._known]
        from tqdm import tqdm  # Slow to import.

        with tqdm(
            total=len(missing), desc="embedding", delay=_PROGRESS_DELAY_SECONDS, disable=None
        ) as progress:
            for start in range(0, len(missing), _TEXTS_PER_FILE):
                batch_digests = missing[start : start + _TEXTS_PER_FILE]
                self._read_new_files()
                if new := [one for one in batch_digests if one not in self._known]:
                    self._write(new, super()._embed([by_digest[one] for one in new], role))
                progress.update(len(batch_digests))
        return self._stacked([self._known[one] for one in digests])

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

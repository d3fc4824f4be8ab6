"""Encoders for sentence-transformers models that are in a folder, named on the hub, or already loaded."""

import hashlib
import importlib.util
import os
from collections.abc import Callable, Collection
from functools import cache
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...store.keys.digests import digest, folder_digest, visible_files
from .earlier_keys import Earlier
from .embedder import Encode, Role

_PROMPT_NAMES = {"query": ("query",), "document": ("document", "passage", "corpus")}
_OTHER_FORMATS = ["onnx/*", "openvino/*", "*.h5", "*.ot", "*.msgpack"]
_IMPORTED_IN = os.getpid()


def is_model(value: object) -> bool:
    """Return whether the value is a loaded model, without importing the library."""
    return any(kind.__name__ == "SentenceTransformer" for kind in type(value).__mro__)


def named_model(name: str, prefixed: Collection[str], memo_folder: Path) -> tuple[Encode, str, Earlier]:
    """Return an encoder that loads the model on first use, its identity, and that of release 0.2.0."""
    if importlib.util.find_spec("sentence_transformers") is None:
        raise InputError(f"the embedder {name} needs fedmerge installed with its embeddings extra")
    folder = _folder(name)
    files = visible_files(folder)
    identity = folder_digest(folder, files, memo_folder)
    earlier = _before_links_were_followed(folder, files, memo_folder) or Earlier(identity)
    return _encoding(lambda: _load(folder, identity), prefixed), identity, earlier


def _before_links_were_followed(folder: Path, files: list[Path], memo_folder: Path) -> Earlier | None:
    """Release 0.2.0 left linked subfolders out of a model's identity. Return None if there are none."""
    linked = {path for path in files if any((folder / parent).is_symlink() for parent in path.parents)}
    if not linked:
        return None
    touched = {folder / part for path in linked for part in (path, *path.parents[:-1])}
    changed_at = max(max(path.stat().st_ctime, path.lstat().st_ctime) for path in touched)
    others = [path for path in files if path not in linked]
    return Earlier(folder_digest(folder, others, memo_folder), changed_at)


def loaded_model(model: Any, prefixed: Collection[str]) -> tuple[Encode, str]:
    """Return an encoder for the model, and a digest of its weights, vocabulary and configuration."""
    import torch

    weights = hashlib.sha256()
    for tensor in model.state_dict().values():
        weights.update(tensor.cpu().contiguous().flatten().view(torch.uint8).numpy())
    prompts = [model.prompts, model.default_prompt_name]
    shape = [repr(model), str(model.max_seq_length), model.truncate_dim]
    identity = digest([weights.hexdigest(), model.tokenizer.get_vocab(), prompts, shape])
    return _encoding(lambda: model, prefixed), identity


def _folder(name: str) -> Path:
    path = Path(name).expanduser()
    if path.is_dir():
        return path.resolve()
    if name.startswith((".", "/", "~")):
        raise InputError(f"the embedder's folder {name} does not exist")
    from huggingface_hub import snapshot_download

    repository = name if "/" in name else f"sentence-transformers/{name}"
    try:
        return Path(snapshot_download(repository, ignore_patterns=_OTHER_FORMATS))
    except Exception as error:  # The hub's client raises errors of several libraries.
        raise InputError(
            f"{name} is no folder, and fetching that model failed: {type(error).__name__}"
        ) from error


@cache
def _load(folder: Path, content: str) -> Any:
    """Load the model once. `content` is part of the cache key, so that a changed folder is loaded again."""
    from sentence_transformers import SentenceTransformer

    return SentenceTransformer(str(folder))


def _encoding(load: Callable[[], Any], prefixed: Collection[str]) -> Encode:
    def encode(texts: list[str], role: Role) -> Any:
        import torch

        if os.getpid() != _IMPORTED_IN:
            torch.set_num_threads(1)  # Its pool of threads does not survive a fork.
        model = load()
        own = next(filter(None, map(model.prompts.get, _PROMPT_NAMES[role])), None)
        prompt = "" if f"{role}_prefix" in prefixed else own
        return model.encode(texts, prompt=prompt, batch_size=len(texts), show_progress_bar=False)

    return encode

"""Encoders for sentence-transformers models that are in a folder, named on the hub, or already loaded."""

import hashlib
import importlib.util
import os
from collections.abc import Callable, Collection
from functools import cache
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...store.keys.digests import content_digest, digest
from .embedder import Encode, Role

_PROMPT_NAMES = {"query": ("query",), "document": ("document", "passage", "corpus")}
_OTHER_FORMATS = ["onnx/*", "openvino/*", "*.h5", "*.ot", "*.msgpack"]
_IMPORTED_IN = os.getpid()


def is_model(value: object) -> bool:
    """Return whether the value is a loaded model, without importing the library."""
    return any(kind.__name__ == "SentenceTransformer" for kind in type(value).__mro__)


def named_model(name: str, prefixed: Collection[str], memo_folder: Path) -> tuple[Encode, str]:
    """Return an encoder that loads the model on first use, and a digest of the model's files."""
    if importlib.util.find_spec("sentence_transformers") is None:
        raise InputError(f"the embedder {name} needs fedmerge installed with its embeddings extra")
    folder = _folder(name)
    inside = sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    files = [path for path in inside if not any(part.startswith(".") for part in path.parts)]
    content = content_digest([folder / path for path in files], memo_folder)
    return _encoding(lambda: _load(folder, content), prefixed), digest([list(map(str, files)), content])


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

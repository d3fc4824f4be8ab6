"""A broker's embedder and reranker: from its arguments, or else from its file."""

import os
import re
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from ..connectors.secrets import masked, secrets_in
from ..connectors.user_modules import importable_name
from ..connectors.variables import each_text, expanded
from ..core.errors import EmbedderError, InputError, TextRefused
from ..merging.reranking.reranker import Reranker
from ..retrieval.embeddings.embedder import Embedder, Encode, Role
from ..retrieval.embeddings.loading import make_embedder
from .embedding import LiveEmbedder
from .federation import Federation
from .reranking import LiveReranker

_OPTIONS = re.compile(r":\w+=.*|$", re.DOTALL)
_FUNCTION = re.compile(r"[^\W\d][\w.]*:[^\W\d]\w*")


def file_embedder(federation: Federation, memo_folder: Path) -> Embedder | None:
    """The file's embedder, whose label and errors hold no secret; None if it names none."""
    written = federation.general["embedder"]
    if not written:
        return None
    given = _resolved(federation, "embedder")
    secrets = model_secrets(federation, "embedder")
    try:
        embedder = make_embedder(given, memo_folder)
    except InputError as error:
        raise InputError(f"{federation.where}, embedder: {masked(str(error), secrets)}") from None
    encode = partial(_encode_masking, embedder.encode, embedder.label, secrets)
    return replace(embedder, label=masked(embedder.label, secrets), encode=encode)


def file_reranker(federation: Federation) -> Reranker | None:
    """The file's reranker; None if it names none."""
    if not federation.general["reranker"]:
        return None
    given = _resolved(federation, "reranker")
    try:
        return Reranker(given)
    except InputError as error:
        secrets = model_secrets(federation, "reranker")
        raise InputError(f"{federation.where}, reranker: {masked(str(error), secrets)}") from None


def model_secrets(federation: Federation, key: str) -> tuple[str, ...]:
    """The secrets that variables bring into that key."""
    return secrets_in({key: federation.general[key]})


def _resolved(federation: Federation, key: str) -> Any:
    try:
        given = each_text(federation.general[key], expanded)
    except InputError as error:
        raise InputError(f"{federation.where}, {key}: {error}") from None
    folder = federation.path.parent.resolve()
    if isinstance(given, str):
        return _located(given, folder)
    return given | {"use": _located(str(given["use"]), folder)} if "use" in given else given


def _located(label: str, folder: Path) -> str:
    """The label, with its module or its folder sought from the file's folder."""
    what = _OPTIONS.sub("", label, count=1)
    options = label.removeprefix(what)
    if _FUNCTION.fullmatch(what):
        module, name = what.split(":")
        return f"{importable_name(folder, module)}:{name}{options}"
    path = folder / os.path.expanduser(what)
    is_path = what.startswith((".", "~")) or os.path.isdir(path)
    return f"{path}{options}" if is_path else label


def _encode_masking(
    encode: Encode, label: str, secrets: tuple[str, ...], texts: list[str], role: Role
) -> Any:
    try:
        return encode(texts, role)
    except EmbedderError as error:
        raise type(error)(masked(str(error), secrets)) from None
    except Exception as error:  # A user's function may raise anything.
        message = masked(f"embedder {label} failed: {type(error).__name__}: {error}", secrets)
        raise TextRefused(" ".join(message.split())) from None


@dataclass(frozen=True)
class ModelCheck:
    """What the embedder or the reranker was found to do. None stands for what could not be tried."""

    role: str
    name: str
    error: str = ""
    open_seconds: float | None = None
    query_seconds: float | None = None


def open_embedder(federation: Federation, given: object = None) -> LiveEmbedder | None:
    """None stands for the file's, and False for none at all."""
    if given is False or (isinstance(given, str) and not given):
        return None
    memo_folder = federation.data_dir / "digests"
    embedder = file_embedder(federation, memo_folder) if given is None else make_embedder(given, memo_folder)
    if embedder is None:
        return None
    return LiveEmbedder(embedder, federation.data_dir.absolute(), federation.general["model_timeout"])


def open_reranker(federation: Federation, given: object = None) -> LiveReranker | None:
    """None stands for the file's, and False for none at all."""
    if given is False or (isinstance(given, str) and not given):
        return None
    reranker = file_reranker(federation) if given is None else Reranker(given)
    if reranker is None:
        return None
    secrets = model_secrets(federation, "reranker") if given is None else ()
    general = federation.general
    return LiveReranker(reranker, general["rerank_depth"], general["model_timeout"], secrets)


def check_models(federation: Federation) -> list[ModelCheck]:
    """Load each model that the file names, and time it on one query, which must meet the deadline."""
    checks = []
    seconds = federation.general["deadline"]
    if embedder := open_embedder(federation):
        checks.append(_tried("embedder", embedder.embedder, embedder.load, embedder.try_query, seconds))
    if reranker := open_reranker(federation):
        checks.append(_tried("reranker", reranker, reranker.load, reranker.try_query, seconds))
    return checks


def _tried(
    role: str, model: object, load: Callable[[], object], ask: Callable[[float], object], seconds: float
) -> ModelCheck:
    started = time.monotonic()
    try:
        load()
        loaded = time.monotonic()
        ask(seconds)
    except InputError as error:
        return ModelCheck(role, str(model), str(error))
    return ModelCheck(role, str(model), "", loaded - started, time.monotonic() - loaded)

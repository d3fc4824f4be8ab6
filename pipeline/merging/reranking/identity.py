"""The identity of a reranker in the cache keys of an experiment."""

import os
from pathlib import Path

from ...core.importing import make_importable
from ...store.keys.digests import content_digest, digest
from ...store.keys.methods import Choice
from ...store.keys.objects import object_digest
from ...store.keys.user_code import UserCode, library_version
from .reranker import FUNCTION_NAME, Reranker


def choose_reranker(given: object, memo_folder: Path) -> Choice:
    """Return the reranker together with the identity that keys its results.

    A model folder is identified by its files, a function by its code, an object by its state, and a model
    name by the name itself.
    """
    reranker = given if isinstance(given, Reranker) else Reranker(given)
    return Choice(str(reranker), _identity(reranker, memo_folder), "", reranker)


def _identity(reranker: Reranker, memo_folder: Path) -> str:
    given = reranker.given
    if not isinstance(given, str):
        return object_digest(given)
    if function := FUNCTION_NAME.fullmatch(given):
        make_importable(Path.cwd())
        UserCode(function["module"]).refresh()
        reranker.load()
        return digest([function["name"], UserCode(function["module"]).digest()])
    folder = Path(os.path.expanduser(given))
    model = content_digest(_model_files(folder), memo_folder) if folder.is_dir() else given
    return digest([model, library_version("sentence_transformers")])


def _model_files(folder: Path) -> list[Path]:
    files = [path for path in sorted(folder.rglob("*")) if path.is_file()]
    return [path for path in files if not path.relative_to(folder).parts[0].startswith(".")]

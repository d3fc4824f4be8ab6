"""The identity of a reranker in the cache keys of an experiment."""

import os
from pathlib import Path
from types import FunctionType

from ...core.importing import make_importable
from ...store.keys.digests import digest, folder_digest, visible_files
from ...store.keys.methods import Choice, function_digest
from ...store.keys.objects import object_digest
from ...store.keys.user_code import UserCode, library_version
from ...store.keys.user_data import data_digest
from .reranker import FUNCTION_NAME, Reranker


def choose_reranker(given: object, memo_folder: Path) -> Choice:
    """Return the reranker together with the identity that keys its results.

    A model folder is identified by its files, a function by its code, an object by its state, and a model
    name by the name itself.
    """
    # A new one, because an object that was used before keeps the model or function that it loaded then.
    reranker = Reranker(given.given if isinstance(given, Reranker) else given)
    return Choice(str(reranker), _identity(reranker, memo_folder), "", reranker)


def _identity(reranker: Reranker, memo_folder: Path) -> str:
    given = reranker.given
    if isinstance(given, FunctionType):
        return digest([object_digest(given), data_digest(given, {}, memo_folder)])
    if not isinstance(given, str):
        return object_digest(given)
    if function := FUNCTION_NAME.fullmatch(given):
        make_importable(Path.cwd())
        UserCode(function["module"]).refresh()
        reranker.load()
        return function_digest(given, memo_folder)
    folder = Path(os.path.expanduser(given))
    model = folder_digest(folder, visible_files(folder), memo_folder) if folder.is_dir() else given
    return digest([model, library_version("sentence_transformers")])

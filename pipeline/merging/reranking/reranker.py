"""Loading and calling the user's cross-encoder or scoring function, and checking its output."""

import os
import re
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, RerankerError, brief
from ...core.importing import import_name, make_importable

FUNCTION_NAME = re.compile(r"(?P<module>[^\W\d][\w.]*):(?P<name>[^\W\d]\w*)")
_FORMS = "a cross-encoder's name or folder, module:function, or such an object"
_LONGEST_MESSAGE = 300
_MOST_CHARACTERS = 100_000
"""The limit on a text's length. A cross-encoder reads far less, and tokenizing a whole book is slow."""

_Score = Callable[[str, list[str]], object]


class Reranker:
    """Scores texts for a query with the user's model or function, `given`, which is loaded on first use."""

    def __init__(self, given: object) -> None:
        self.given = os.fsdecode(given) if isinstance(given, os.PathLike) else given
        if not isinstance(self.given, str):
            _scoring_function(self.given)
        elif _is_missing_folder(self.given):
            raise RerankerError(f"reranker {self.given} is no folder; give {_FORMS}")
        self._score: _Score | None = None
        self._loading = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Reranker, (self.given,)

    def __str__(self) -> str:
        if isinstance(self.given, str):
            return self.given
        return str(getattr(self.given, "__name__", type(self.given).__name__))

    def load(self) -> _Score:
        """Return the scoring function, importing it or loading the model on the first call."""
        with self._loading:
            if self._score is None:
                try:
                    self._score = _scoring_function(_loaded(self.given))
                except (Exception, SystemExit) as error:
                    raise RerankerError(f"reranker {self} cannot be loaded: {_cause(error)}") from None
            return self._score

    def scores(self, query: str, texts: Sequence[str]) -> Floats:
        """Return a finite score for each text, higher for a better match, or raise RerankerError."""
        if not texts:
            return np.zeros(0)
        score = self.load()
        try:
            answer = score(query, list(texts))
        except (Exception, SystemExit) as error:
            raise RerankerError(f"reranker {self} failed: {_cause(error)}") from None
        scores = _numbers(answer)
        if scores is None or scores.shape != (len(texts),) or not np.isfinite(scores).all():
            raise RerankerError(
                f"reranker {self} must give one finite number for each of {len(texts)} texts, "
                f"not {brief(answer)}"
            )
        return scores


def reranked_order(length: int, positions: Ints, scores: Floats) -> Ints:
    """Return the permutation that sorts the documents at `positions` by falling score.

    Ties keep their order, and all other documents stay where they are.
    """
    order = np.arange(length)
    order[positions] = positions[np.argsort(-scores, kind="stable")]
    return order


def _loaded(given: object) -> object:
    if not isinstance(given, str):
        return given
    if function := FUNCTION_NAME.fullmatch(given):
        make_importable(Path.cwd())
        return import_name(function["module"], function["name"])
    return _cross_encoder(os.path.expanduser(given))


def _is_missing_folder(given: str) -> bool:
    is_no_name = "://" in given or given.startswith((".", "/", "~"))
    return is_no_name and not os.path.isdir(os.path.expanduser(given))


def _cross_encoder(name: str) -> object:
    try:
        from sentence_transformers import CrossEncoder
    except ImportError:
        raise RerankerError("a model needs fedmerge installed with its embeddings extra") from None
    return CrossEncoder(name)


def _scoring_function(given: Any) -> _Score:
    if not isinstance(given, type) and hasattr(given, "predict"):
        return _by_pairs(given)
    if isinstance(given, type) or not callable(given):
        raise RerankerError(f"a reranker is {_FORMS}, not {brief(given)}")
    function: _Score = given
    return function


def _by_pairs(model: Any) -> _Score:
    lock = threading.Lock()  # A model's tokenizer cannot be shared between threads.
    quiet = {"show_progress_bar": False} if hasattr(model, "tokenizer") else {}

    def score(query: str, texts: list[str]) -> object:
        with lock:
            return model.predict([(query, text[:_MOST_CHARACTERS]) for text in texts], **quiet)

    return score


def _numbers(answer: Any) -> Floats | None:
    """Convert a reranker's output to an array, or return None if it is not an ordered sequence of numbers."""
    try:
        if isinstance(answer, dict | set | frozenset | bytes):
            return None
        values = np.asarray(answer.tolist() if hasattr(answer, "tolist") else list(answer))
    except Exception:  # A generator runs the user's code here.
        return None
    if values.dtype.kind not in "biuf":
        return None
    is_column = values.shape[1:] == (1,)
    return (values[:, 0] if is_column else values).astype(float)


def _cause(error: BaseException) -> str:
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split())[:_LONGEST_MESSAGE]

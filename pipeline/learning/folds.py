"""Cross-validation folds, which keep a model's training queries apart from the queries that it scores."""

import re
from collections.abc import Sequence

from ..core.arrays import random_stream
from ..core.errors import InputError


def normalize_query(text: str) -> str:
    """Return a query's words without case, extra spacing or punctuation, so that variants compare equal."""
    return " ".join(re.findall(r"\w+", text.casefold())) or text.strip()


def assign_folds(texts: Sequence[str], folds: int, seed: int) -> list[int]:
    """Return each query's fold, from 0. The assignment depends only on the seed and the set of texts."""
    normalized = [normalize_query(text) for text in texts]
    distinct = sorted(set(normalized))
    if len(distinct) < folds:
        raise InputError(f"--folds {folds} needs as many different queries, and there are {len(distinct)}")
    shuffled = random_stream(seed, "folds").permutation(len(distinct))
    fold_of = dict(zip(distinct, (shuffled % folds).tolist(), strict=True))
    return [fold_of[one] for one in normalized]

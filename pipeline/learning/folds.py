"""Keeping the queries that a model learns from apart from those that it scores."""

import re
from collections.abc import Sequence

from ..core.arrays import random_stream
from ..core.errors import InputError


def normalize_query(text: str) -> str:
    """What two spellings of one query share: its words, without case, spacing or punctuation."""
    return " ".join(re.findall(r"\w+", text.casefold())) or text.strip()


def assign_folds(texts: Sequence[str], folds: int, seed: int) -> list[int]:
    """Each query's fold, from 0. It depends on the seed and the set of texts alone."""
    wordings = [normalize_query(text) for text in texts]
    distinct = sorted(set(wordings))
    if len(distinct) < folds:
        raise InputError(f"--folds {folds} needs as many different queries, and there are {len(distinct)}")
    places = random_stream(seed, "folds").permutation(len(distinct))
    fold_of = dict(zip(distinct, (places % folds).tolist(), strict=True))
    return [fold_of[one] for one in wordings]

"""Cross-validation folds, which keep a model's training queries apart from the queries that it scores."""

import re
from collections.abc import Hashable, Sequence

from ..core.arrays import random_stream
from ..core.errors import InputError
from ..retrieval.analysis import Query


def normalize_query(text: str) -> str:
    """Return a query's words without case, extra spacing or punctuation, so that variants compare equal."""
    return " ".join(re.findall(r"\w+", text.casefold())) or text.strip()


def query_groups(queries: Sequence[Query]) -> list[str]:
    """Name each query's group. A model must never score a query of a group that it was trained on.

    Queries share a group if they have the same words, or the same analysed terms in any order and number.
    Both tests are needed: "WHO" and "who" have different terms, and "cat" and "the cats" different words.
    """
    wordings = [normalize_query(query.text) for query in queries]
    return linked_names(wordings, [frozenset(query.terms) for query in queries])


def linked_names(names: Sequence[str], contents: Sequence[Hashable]) -> list[str]:
    """Replace each name with the smallest one that a chain of equal names or equal contents leads to."""
    smaller: dict[str, str] = {}

    def smallest(name: str) -> str:
        while name in smaller:
            name = smaller[name]
        return name

    first_with: dict[Hashable, str] = {}
    for name, content in sorted(zip(names, contents, strict=True), key=lambda pair: pair[0]):
        low, high = sorted([smallest(name), smallest(first_with.setdefault(content, name))])
        if low != high:
            smaller[high] = low
    return [smallest(name) for name in names]


def assign_folds(groups: Sequence[str], folds: int, seed: int) -> list[int]:
    """Return each query's fold, from 0, given its group. Only the seed and the set of groups decide it."""
    distinct = sorted(set(groups))
    if len(distinct) < folds:
        raise InputError(
            f"--folds {folds} needs at least {folds} different queries, but there are "
            f"{len(distinct)}; use fewer folds or more queries"
        )
    shuffled = random_stream(seed, "folds").permutation(len(distinct))
    fold_of = dict(zip(distinct, (shuffled % folds).tolist(), strict=True))
    return [fold_of[group] for group in groups]

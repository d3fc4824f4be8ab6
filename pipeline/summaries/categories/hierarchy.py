"""Places collections in a hierarchy of categories."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import scipy

from ...core.arrays import Floats, Ints, top
from ...core.errors import InputError, unknown_name
from ...retrieval.analysis import Analyzer
from ...retrieval.counts import TermCounts
from .clustering import cluster
from .tree import Category

ROOT = 0
_BRANCHES = 4
_MAX_LEVELS = 12  # A limit is needed because k-means may split off only a small group at each level.
_TERMS_COMPARED = 500  # Clustering uses only each collection's most frequent terms, to bound its time.
_MAJORITY = 0.5

Path = tuple[int, ...]
"""The numbers of the categories that contain a collection, from the root down."""


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """The path of categories of each collection. One that fits no category has only the root."""

    paths: Sequence[Path]

    @cached_property
    def members(self) -> scipy.sparse.csr_array:
        """A matrix with a row for each category, and a 1 for each collection in it or below it."""
        categories = np.concatenate(self.paths)
        collections = np.repeat(np.arange(len(self.paths)), [len(path) for path in self.paths])
        return scipy.sparse.csr_array((np.ones(len(categories), np.int32), (categories, collections)))

    @cached_property
    def levels(self) -> Ints:
        """A matrix with a row for each level, from the root down, that gives each collection's category.

        Below its lowest category, a collection is a group of its own, with a negative number.
        """
        height = max(map(len, self.paths)) + 1
        padded = [(*path, *[-1 - at] * (height - len(path))) for at, path in enumerate(self.paths)]
        return np.array(padded).T

    @cached_property
    def lowest_categories(self) -> Ints:
        """Each collection's lowest category, renumbered from 0. A collection at the root gets its own."""
        lowest = [-1 - at if path[-1] == ROOT else path[-1] for at, path in enumerate(self.paths)]
        return np.unique(lowest, return_inverse=True)[1]


def build_hierarchy(
    tree: Category | None, collections: Sequence[str], df: TermCounts, analyzer: Analyzer
) -> Hierarchy:
    """Place the collections in the user's `tree`, or cluster them if it is None.

    `df` has a row for each collection.
    """
    return _clustered(df.matrix) if tree is None else _placed(tree, collections, df, analyzer)


def _clustered(df: scipy.sparse.csr_array) -> Hierarchy:
    """Build a hierarchy by repeatedly splitting in four each category of more than four collections."""
    frequent = _most_frequent(df)
    paths: list[Path] = [(ROOT,)] * df.shape[0]
    groups: list[Ints] = [np.flatnonzero(np.diff(df.indptr))]
    last_category = ROOT
    for _ in range(_MAX_LEVELS):
        groups = [part for group in groups if len(group) > _BRANCHES for part in _split(frequent, group)]
        for group in groups:
            last_category += 1
            for collection in group:
                paths[collection] += (last_category,)
    return Hierarchy(paths)


def _most_frequent(df: scipy.sparse.csr_array) -> scipy.sparse.csr_array:
    kept = df.sorted_indices()
    for start, stop in zip(kept.indptr[:-1], kept.indptr[1:], strict=True):
        row = kept.data[start:stop]
        is_dropped = np.ones(len(row), bool)
        is_dropped[top(row, _TERMS_COMPARED)] = False
        row[is_dropped] = 0
    kept.eliminate_zeros()
    return kept[:, np.unique(kept.indices)]


def _split(counts: scipy.sparse.csr_array, group: Ints) -> list[Ints]:
    labels = cluster(counts[group], _BRANCHES)
    return [group[labels == label] for label in range(labels.max() + 1)] if labels.any() else []


def _placed(root: Category, collections: Sequence[str], df: TermCounts, analyzer: Analyzer) -> Hierarchy:
    """Put each collection in the category that the user gave it, or else classify it by its words."""
    numbered: dict[Category, Path] = {root: (ROOT,)}
    for category in root.walk():
        for child in category.children.values():
            numbered[child] = (*numbered[category], len(numbered))
    given = _given_categories(root, collections)
    coverage = {category: _coverage(analyzer.terms(category.text()), df) for category in root.walk()}
    placements = [given.get(name) or _classified(root, coverage, at) for at, name in enumerate(collections)]
    return Hierarchy([numbered[placement] for placement in placements])


def _given_categories(root: Category, collections: Sequence[str]) -> dict[str, Category]:
    given = {name: category for category in root.walk() for name in category.collections}
    known = set(collections)
    for name, category in given.items():
        if name not in known:
            raise InputError(f"{category.collections[name]}: {unknown_name('collection', name, collections)}")
    return given


def _coverage(terms: list[str], df: TermCounts) -> Floats:
    """Return each collection's summed document frequency of the distinct `terms`."""
    is_named = pc.is_in(df.terms, pa.array(terms, df.terms.type))
    sums: Floats = df.matrix[:, np.flatnonzero(is_named)].sum(axis=1)
    return sums


def _classified(category: Category, coverage: dict[Category, Floats], collection: int) -> Category:
    """Descend from `category` for as long as one subcategory has more than half of the coverage."""
    covered = {child: coverage[child][collection] for child in category.children.values()}
    total = sum(covered.values())
    for child, own in covered.items():
        if own > _MAJORITY * total:
            return _classified(child, coverage, collection)
    return category

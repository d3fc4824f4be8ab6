"""Collections placed in a tree of topics."""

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
_MOST_LEVELS = 12  # k-means may only peel small groups off a large one, level after level.
_TERMS_COMPARED = 500  # Of each collection, the most frequent. It bounds the time that clustering takes.
_MAJORITY = 0.5

Path = tuple[int, ...]
"""The numbers of the topics that hold a collection, from the root down."""


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """The path of each collection. A collection that fits no topic has the root alone."""

    paths: Sequence[Path]

    @cached_property
    def members(self) -> scipy.sparse.csr_array:
        """A row for each topic, with a 1 for each collection in it or below it."""
        topics = np.concatenate(self.paths)
        collections = np.repeat(np.arange(len(self.paths)), [len(path) for path in self.paths])
        return scipy.sparse.csr_array((np.ones(len(topics), np.int32), (topics, collections)))

    @cached_property
    def levels(self) -> Ints:
        """A row for each level, the root's first, with each collection's topic there.

        Below its last topic, a collection is a group of its own, under a negative number.
        """
        height = max(map(len, self.paths)) + 1
        padded = [(*path, *[-1 - at] * (height - len(path))) for at, path in enumerate(self.paths)]
        return np.array(padded).T

    @cached_property
    def homes(self) -> Ints:
        """For each collection, the number from 0 of its lowest topic. Those at the root get one each."""
        lowest = [-1 - at if path[-1] == ROOT else path[-1] for at, path in enumerate(self.paths)]
        return np.unique(lowest, return_inverse=True)[1]


def build_hierarchy(
    tree: Category | None, collections: Sequence[str], df: TermCounts, analyzer: Analyzer
) -> Hierarchy:
    """The collections in the user's `tree`, or else clustered. `df` has a row for each collection."""
    return _clustered(df.matrix) if tree is None else _placed(tree, collections, df, analyzer)


def _clustered(df: scipy.sparse.csr_array) -> Hierarchy:
    """Split each topic of more than four collections in four, again and again."""
    frequent = _most_frequent(df)
    paths: list[Path] = [(ROOT,)] * df.shape[0]
    groups: list[Ints] = [np.flatnonzero(np.diff(df.indptr))]
    last_topic = ROOT
    for _ in range(_MOST_LEVELS):
        groups = [part for group in groups if len(group) > _BRANCHES for part in _split(frequent, group)]
        for group in groups:
            last_topic += 1
            for collection in group:
                paths[collection] += (last_topic,)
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
    """Each collection where the user put it, or else as far down as its words lead."""
    numbered: dict[Category, Path] = {root: (ROOT,)}
    for topic in root.walk():
        for child in topic.children.values():
            numbered[child] = (*numbered[topic], len(numbered))
    given = _given_topics(root, collections)
    coverage = {topic: _coverage(analyzer.terms(topic.text()), df) for topic in root.walk()}
    homes = [given.get(name) or _classified(root, coverage, at) for at, name in enumerate(collections)]
    return Hierarchy([numbered[home] for home in homes])


def _given_topics(root: Category, collections: Sequence[str]) -> dict[str, Category]:
    given = {name: topic for topic in root.walk() for name in topic.collections}
    known = set(collections)
    for name, topic in given.items():
        if name not in known:
            raise InputError(f"{topic.collections[name]}: {unknown_name('collection', name, collections)}")
    return given


def _coverage(terms: list[str], df: TermCounts) -> Floats:
    """The sum of the distinct terms' document frequencies, by collection."""
    is_named = pc.is_in(df.terms, pa.array(terms, df.terms.type))
    sums: Floats = df.matrix[:, np.flatnonzero(is_named)].sum(axis=1)
    return sums


def _classified(topic: Category, coverage: dict[Category, Floats], collection: int) -> Category:
    """Go down while one subtopic has most of the coverage."""
    covered = {child: coverage[child][collection] for child in topic.children.values()}
    total = sum(covered.values())
    for child, own in covered.items():
        if own > _MAJORITY * total:
            return _classified(child, coverage, collection)
    return topic

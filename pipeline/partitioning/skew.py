"""Skewed testbeds, in which some of the collections are joined into two large ones."""

import numpy as np
import pyarrow as pa

from ..core.arrays import Floats, Ints
from ..core.errors import InputError

_STRIDE = 5
# The share of the collections that each of the two large ones takes.
_JOINED_SHARE = {"relevant": (0.24, 0.16), "nonrelevant": (0.13, 0.06)}

SKEWS_BY_RELEVANCE = ("relevant", "nonrelevant")
"""The skews that need judgments."""


def skew(assignment: pa.Table, variant: str, relevant_rows: Ints | None) -> pa.Table:
    """Join some collections into two large ones.

    `representative` joins every fifth collection. The other variants choose by the density of relevant
    documents.
    """
    names, labels = np.unique(assignment["collection"].to_numpy(), return_inverse=True)
    if len(names) < _STRIDE:
        raise InputError(f"--skew needs at least {_STRIDE} collections, not {len(names)}")
    if relevant_rows is not None and variant in _JOINED_SHARE:
        is_relevant = np.isin(assignment["row"], relevant_rows)
        density = np.bincount(labels, is_relevant) / np.bincount(labels)
        groups = _by_density(density, variant)
    else:
        groups = [np.arange(start, len(names), _STRIDE) for start in (0, 1)]
    for number, group in enumerate(groups, 1):
        names[group] = f"large-{number}"
    joined = pa.table({"row": assignment["row"], "collection": pa.array(names).take(labels)})
    return joined.group_by(["row", "collection"]).aggregate([])


def _by_density(density: Floats, variant: str) -> list[Ints]:
    """Return the two groups of collections to join: the densest for `relevant`, or else the sparsest."""
    order = np.argsort(-density if variant == "relevant" else density, kind="stable")
    first, second = (max(round(share * len(order)), 1) for share in _JOINED_SHARE[variant])
    return [order[:first], order[first : first + second]]

"""Adds ranks to a run and breaks its ties, so that every evaluation tool reads the same order."""

import numpy as np
import pyarrow as pa

from ..core.arrays import Floats, Ints


def ranked_run(run: pa.Table, depth: int) -> pa.Table:
    """Add ranks to a run that is grouped by query and best first, break its ties, and cut it at `depth`."""
    queries = np.asarray(run["query_id"].combine_chunks().dictionary_encode().indices)
    starts = np.flatnonzero(np.diff(queries, prepend=-1))
    group = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(queries)))
    ranks = (np.arange(len(queries)) - starts[group] + 1).astype(np.int32)
    scores = strictly_falling(np.asarray(run["score"]), group)
    run = run.set_column(run.column_names.index("score"), "score", pa.array(scores))
    run = run.add_column(1, "rank", pa.array(ranks))
    return run if ranks.max(initial=0) <= depth else run.filter(pa.array(ranks <= depth))


def strictly_falling(scores: Floats, group: Ints) -> Floats:
    """Return the scores as 32-bit floats that strictly decrease within each group.

    trec_eval reorders scores that are equal as 32-bit floats, so each tied score is lowered to the next such
    float.
    """
    bits = np.clip(scores, -1e38, 1e38).astype(np.float32).view(np.int32).astype(np.int64)
    offset = np.arange(len(bits)) - (group.astype(np.int64) << 33)
    steps = np.minimum.accumulate(np.where(bits < 0, -(bits & 0x7FFFFFFF), bits) + offset) - offset
    return np.where(steps < 0, -steps | 0x80000000, steps).astype(np.uint32).view(np.float32)

"""Measures of how well a sample represents its collection: by term statistics, and by LDA topics."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Floats
from ..sampling.base import predictive_likelihood
from .correlation import correlation, ranks_by_value

_SEEDS = 2**32


def sample_measures(sample: pa.Table, full: pa.Table, query_terms: Sequence[str]) -> dict[str, float]:
    """Compare a sample's term statistics with those of the `full` collection.

    Both tables have the columns `term`, `df` and `ctf`. A term that the collection lacks, which shrinkage can
    add, counts as 0 there.
    """
    true = full.take(pc.index_in(sample["term"], full["term"].combine_chunks()))
    df, ctf, true_df, true_ctf = (
        np.asarray(table[name].fill_null(0), float) for table in (sample, true) for name in ("df", "ctf")
    )
    words = max(np.sum(full["ctf"].to_numpy()), 1)
    varied = len(set(df)) > 1 and len(set(true_df)) > 1
    return {
        "ctf_ratio": true_ctf.sum() / words,
        "Spearman": correlation(ranks_by_value(df), ranks_by_value(true_df)) if varied else np.nan,
        "df1": (df == 1).sum() / max(len(df), 1),
        "KL": _divergence(ctf, true_ctf / words),
        "likelihood": predictive_likelihood(
            dict(zip(sample["term"].to_pylist(), ctf, strict=True)), query_terms
        ),
    }


def _divergence(ctf: Floats, true_model: Floats) -> float:
    """Return KL(sample ‖ collection), over the sample's terms that the collection has too."""
    shared = true_model > 0
    model = ctf[shared] / (ctf[shared].sum() or 1)
    return float(model @ np.log(model / true_model[shared]))


def topic_mixtures(counts: Any, topics: int, seed: int) -> Floats:
    """Fit LDA to a sparse matrix of term counts, and return each row's mixture of LDA topics."""
    from sklearn.decomposition import LatentDirichletAllocation

    mixtures: Floats = LatentDirichletAllocation(topics, random_state=seed % _SEEDS).fit_transform(counts)
    return mixtures


def topical_kl(mixtures: Floats, sampled_rows: Sequence[int]) -> float:
    """Return the topical KL of Baillie et al. 2009: KL(collection ‖ sample) of the mean mixtures, in nats."""
    collection = mixtures.mean(axis=0)
    sample = mixtures[list(sampled_rows)].mean(axis=0)
    return float(collection @ np.log(collection / sample))

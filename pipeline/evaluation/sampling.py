"""Measures of a sample's term statistics, against its collection's."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Floats
from ..sampling.base import predictive_likelihood
from .correlation import correlation, ranks_by_value


def sample_measures(sample: pa.Table, full: pa.Table, query_terms: Sequence[str]) -> dict[str, float]:
    """Both tables have term, df and ctf. A term that the collection lacks, as shrinkage adds, is 0 there."""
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
    """KL from the sample's model, over the terms that the collection has too, to the collection's."""
    shared = true_model > 0
    model = ctf[shared] / (ctf[shared].sum() or 1)
    return float(model @ np.log(model / true_model[shared]))


_SEEDS = 2**32


def topic_mixtures(counts: Any, topics: int, seed: int) -> Floats:
    """For each row of a sparse matrix of term counts, its shares of the topics that LDA finds."""
    from sklearn.decomposition import LatentDirichletAllocation

    mixtures: Floats = LatentDirichletAllocation(topics, random_state=seed % _SEEDS).fit_transform(counts)
    return mixtures


def topical_kl(mixtures: Floats, sampled_rows: Sequence[int]) -> float:
    """KL(collection ‖ sample) of the mean mixtures, in nats."""
    collection = mixtures.mean(axis=0)
    sample = mixtures[list(sampled_rows)].mean(axis=0)
    return float(collection @ np.log(collection / sample))

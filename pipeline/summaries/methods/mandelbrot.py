"""Document frequencies estimated from the hit counts of the probes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...retrieval.analysis import Analyzer
from ..statistics import HitCount, Statistics
from .base import Summarizer

_OFFSETS = (0, *(2**power for power in range(11)))
_NOT_PROBED = HitCount(0, 0)
_MIN_RANKS = 4  # The law has three parameters.


class Mandelbrot(Summarizer):
    """Corrects a sample's term frequencies with the hit counts that the sampling queries received.

    It sends no further requests. Terms are ranked by their df in the sample. Mandelbrot's law, f = P · (rank
    + p)^−B, is fitted to the hit counts of the probe terms, and estimates the number f of documents that
    contain each other term. For a probe term, f is its hit count. The stored df is f · sample size /
    estimated size, because selectors scale it up again.

    These details are the project's choice. Tied terms share their mean rank. A probe term is ranked without
    the documents that it drew into the sample, which would make it look common. The fit is by least squares
    on logarithms, and p is the best of 0, 1, 2, 4, ... 1024. f is at least the sample's df, and at most that
    plus the number of documents that were not sampled. A term's other sums change in proportion to its df. If
    the probes cover fewer than four ranks, or the fitted law does not decrease, only the probe terms are
    corrected.
    """

    name = "mandelbrot"
    paper = "Ipeirotis and Gravano 2002"
    uses_hits = True

    def revise(self, collections: Sequence[Statistics], analyzer: Analyzer) -> Sequence[Statistics]:
        return [_corrected(own) if own.hits and own.size > own.documents else own for own in collections]


def _corrected(own: Statistics) -> Statistics:
    if not len(own.terms):
        return own
    df = own.column("df")
    scaled_up = df * own.size / own.documents
    probed = [own.hits.get(term, _NOT_PROBED) for term in own.terms["term"].to_pylist()]
    hits, drawn = np.array(probed, float).T
    by_law = _by_law(_ranks(np.maximum(df - drawn, 1), df), hits)
    estimated_df = np.where(hits > 0, hits, scaled_up if by_law is None else by_law)
    change = np.clip(estimated_df, df, df + own.size - own.documents) / scaled_up
    ctf = own.column("ctf") * change
    corrected = own.with_columns(df=df * change, ctf=ctf, weight=own.column("weight") * change)
    return replace(corrected, words=max(own.words, float(ctf.sum())))


def _ranks(values: Floats, among: Floats) -> Floats:
    """Return the rank of each value within `among`, from 1 for the highest. Ties share their mean rank."""
    descending = np.sort(-among)
    above = np.searchsorted(descending, -values, "left")
    at_least = np.searchsorted(descending, -values, "right")
    return (above + 1 + at_least) / 2


def _by_law(ranks: Floats, hits: Floats) -> Floats | None:
    """Fit the law to the positive hit counts, and return its frequency at each rank.

    Return None if there are too few ranks to fit, or if the fitted law does not decrease.
    """
    probed = hits > 0
    if len(set(ranks[probed])) < _MIN_RANKS:
        return None
    observed = np.log(hits[probed])
    fits = []
    for offset in _OFFSETS:
        positions = np.log(ranks[probed] + offset)
        slope, intercept = np.polyfit(positions, observed, 1)
        misfit = np.square(intercept + slope * positions - observed).sum()
        fits.append((misfit, offset, slope, intercept))
    _, offset, slope, intercept = min(fits)
    return np.exp(intercept + slope * np.log(ranks + offset)) if slope < 0 else None

"""The adaptive merger's features for three uneven lists, computed in plain Python."""

from dataclasses import replace
from functools import cache
from math import log

import numpy as np

from pipeline.merging.adaptive.model import FEATURE_NAMES
from tests.pipeline.merging.uneven import SAMPLED, SAMPLES, SIZES, csi_score, results


@cache
def unit(document):
    return (csi_score(document) - 0.4) / 0.6


SCALE = np.mean(sorted(map(unit, SAMPLED))[-5:])
LISTS = [
    results("b", [100, 26, 101, 102, 103, 27, 104, 105]),
    results("a", [110, 101, 3, 111, 7, 112, 113, 9, 114, 115, 116]),
    replace(results("c", [120, 121, 122]), has_scores=False),
]


def feature_row(one, rank, depth):
    best = sorted((unit(document) / SCALE for document in SAMPLES[one.collection]), reverse=True) + [0] * 10
    own = one.scores[:depth]
    surprise = (own[rank - 1] - own[-1]) / (own[0] - own[-1]) - (1 - log(rank) / log(len(own)))
    plain = {
        "constant": 1,
        "log_rank": log(rank),
        "surprise": surprise if one.has_scores else 0,
        "leading_samples": np.mean(best[:3]),
        "following_samples": np.mean(best[3:10]),
        "thinness": log(SIZES[one.collection] / len(SAMPLES[one.collection])),
        "best_sample": best[0],
        "log_rank_by_best_sample": log(rank) * best[0],
    }
    shown = one.texts[rank - 1] if one.texts else ""
    share = min(len(shown) / 150, 1)
    named = {"text_score": unit(shown) / SCALE, "text_score_with_text": share * unit(shown) / SCALE}
    for name, value in plain.items():
        named[f"{name}_with_text"] = value * share
        named[f"{name}_without_text"] = value * (1 - share)
    return [named[name] for name in FEATURE_NAMES]


def feature_table(lists, depth):
    return np.array([feature_row(one, rank, depth) for one in lists for rank in one.ranks[:depth]])

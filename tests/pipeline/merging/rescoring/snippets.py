"""Requests built from titles and snippets, for the mergers that need no samples."""

import numpy as np

from pipeline.merging.base import MERGERS, MergeRequest
from pipeline.merging.merge import merge, result_lists
from pipeline.retrieval.analysis import Analyzer


def request(query, *answers, language="english"):
    lists = result_lists([(str(number), one, 0.0) for number, one in enumerate(answers)], None)
    return MergeRequest(Analyzer(language).query(query), lists, language=language)


def scores(method, made):
    return np.concatenate(MERGERS.parse(method).score(made))


def order(method, made):
    merged = merge(MERGERS.parse(method), made)
    return [made.lists[n].ids[at] for n, at in zip(merged.lists, merged.positions, strict=True)]

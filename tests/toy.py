"""Tiny collections for worked examples."""

import numpy as np
import pyarrow as pa

from pipeline.merging.base import ResultList
from pipeline.retrieval.analysis import Analyzer
from pipeline.retrieval.counts import count_terms
from pipeline.retrieval.engine import SparseEngine
from pipeline.retrieval.index import InvertedIndex, postings_table
from pipeline.retrieval.simulated import SimulatedSource
from pipeline.summaries.building import summarize

ANALYZER = Analyzer()
COLUMNS = ("collection", "identity", "title", "text")


def counts(texts):
    return count_terms(pa.array(texts, pa.string()), ANALYZER)


def index(texts):
    return InvertedIndex.from_postings(postings_table(counts(texts)), len(texts))


def source(texts):
    ids = np.array([f"d{n}" for n in range(len(texts))], object)
    table = pa.table({"text": texts, "title": [""] * len(texts)})
    return SimulatedSource("toy", SparseEngine(index(texts), "inquery"), ids, lambda: table, ANALYZER)


def summary(samples, sizes, model="inquery"):
    described = [
        {"collection": name, "documents": len(texts), "size": size}
        for (name, texts), size in zip(samples.items(), sizes, strict=True)
    ]
    rows = [
        {"collection": name, "identity": f"{name}{n}", "title": "", "text": text}
        for name, texts in samples.items()
        for n, text in enumerate(texts)
    ]
    made = summarize(
        pa.Table.from_pylist(rows, pa.schema(dict.fromkeys(COLUMNS, pa.string()))), described, "english"
    )
    made.csi.model = model
    return made


def small():
    """`cat` is in both of a's sampled documents and in one of b's; every document has two words."""
    return summary({"a": ["cat cat", "cat dog"], "b": ["cat fish", "fish bird"]}, [10, 100])


def results(collection, keys, scores, rows=None, total=None):
    ids, rows = np.array([str(key) for key in keys], object), np.array(rows or [-1] * len(keys), int)
    return ResultList(collection, ids, np.array(scores, float), True, np.array(keys, int), rows, total)

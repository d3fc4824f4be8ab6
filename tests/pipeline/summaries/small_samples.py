"""Small samples, and helpers that summarise and score them."""

import numpy as np
import pyarrow as pa

from pipeline.selection.base import SELECTORS, SelectionRequest
from pipeline.summaries.building import summarize
from pipeline.summaries.methods.base import SUMMARIZERS

TERMS = ["ant", "bee", "cat", "dog", "elk"]
SAMPLES = {
    "a": ["the cat cat dog ant", "elk dog cat bee bee bee bee", "dog ant cat"],
    "none": [],
    "b": ["dog dog dog elk", "elk cat"],
}


def probes(*rows):
    columns = ("collection", "word", "total", "doc_ids")
    return pa.Table.from_pylist([dict(zip(columns, row, strict=True)) for row in rows])


def summary(method, samples=SAMPLES, sizes=(30, 0, 8), **more):
    rows = [
        {"collection": name, "identity": text, "doc_id": text}
        | {"title": text.split()[0], "text": text.partition(" ")[2]}
        for name, texts in samples.items()
        for text in texts
    ]
    listed = [
        {"collection": name, "documents": len(texts), "size": size}
        for (name, texts), size in zip(samples.items(), sizes, strict=True)
    ]
    return summarize(pa.Table.from_pylist(rows), listed, "english", SUMMARIZERS.parse(method), **more)


def scores(selector, made, text):
    request = SelectionRequest(made.analyzer.query(text), made, 2, np.random.default_rng(0))
    return SELECTORS.parse(selector).score(request).tolist()

"""Uneven samples whose overlap is worked out by hand."""

import numpy as np
import pyarrow as pa

from pipeline.core.source import Results
from pipeline.selection.base import SELECTORS, SelectionRequest, checked_selection
from pipeline.selection.prober import Prober
from pipeline.summaries.building import summarize
from tests import toy

# A document is named by its last word. A sampled one stands for 4, 2, 1 and 3.
SAMPLES = {
    "a": ["cat one", "cat two", "cat three", "dog four", "dog five"],
    "b": ["cat one", "cat six", "cat seven", "cat eight", "dog nine"],
    "c": ["cat two", "cat six", "cat ten", "cat eleven", "cat twelve", "dog nine", "dog owl", "dog elk"],
    "d": ["cat fox", "dog hen"],
}
SIZES = [20, 10, 8, 6]
REDDE = np.array([3 * 4, 4 * 2, 5 * 1, 1 * 3]) / 28


def document(collection, content):
    """`content` is a text, or a title, a bar and a text."""
    title, _, text = content.rpartition("|")
    return {"collection": collection, "identity": content.rpartition(" ")[2], "title": title, "text": text}


def summary(samples=SAMPLES, sizes=SIZES):
    rows = [document(name, content) for name, contents in samples.items() for content in contents]
    described = [
        {"collection": name, "documents": len(texts), "size": size}
        for (name, texts), size in zip(samples.items(), sizes, strict=True)
    ]
    return summarize(pa.Table.from_pylist(rows), described, "english")


def select(method, text="cat", k=3, known=None, prober=None):
    request = SelectionRequest(toy.ANALYZER.query(text), known or summary(), k, prober=prober)
    return checked_selection(SELECTORS.parse(method), request)


def prober(contents, asked):
    """Engines that return each document of their `contents` whose name is in the query."""

    def send(pairs, depth):
        asked.extend(query for name, query in pairs if name == "a")
        return [
            Results(["unsampled", *set(query.split()) & set(contents[name].split())]) for name, query in pairs
        ]

    return Prober(list(contents), send, toy.ANALYZER)


CONTENTS = {"a": "one two three six", "b": "one six two", "c": "two ten seven", "d": "fox one two three"}

"""An embedder that counts a few groups of synonyms."""

from dataclasses import replace
from math import sqrt

import numpy as np

from pipeline.retrieval.embeddings.embedder import Embedder
from pipeline.retrieval.embeddings.sample_vectors import SampleEmbeddings
from tests.pipeline.merging.uneven import QUERY, SAMPLED, SUMMARY

SYNONYMS = [("cat", "hen"), ("dog",), ("owl", "bird"), ("cow", "fish")]


def counts(document):
    return [sum(word in group for word in document.split()) for group in SYNONYMS]


def cosine(document):
    asked = counts(QUERY)
    held = counts(document)
    return np.dot(asked, held) / sqrt(np.dot(asked, asked) * np.dot(held, held))


def embedded(fails_on=""):
    """A summary whose embedder fails on each `query` or `document`, and the documents that it was given."""
    given = []

    def encode(texts, role):
        if role == fails_on:
            raise OSError("the model is away")
        given.extend(texts if role == "document" else [])
        return [counts(one) for one in texts]

    vectors = Embedder("counts", "", lambda texts, _: [counts(one) for one in texts]).documents(SAMPLED)
    return replace(SUMMARY, meaning=SampleEmbeddings(Embedder("counts", "", encode), vectors)), given

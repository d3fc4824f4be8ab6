"""Sampling on rows writes just what the samplers' own way does."""

import json
import random

import pytest

import fedmerge
from pipeline.experiments.stages import sample as stage

TABLES = ("documents", "probes", "collections", "postings")
UNTIDY = [
    "Café",
    "東京タワー",
    "db-01",
    "WHO",
    "the",
    "snake_case",
    "x" * 90,
    "echo " * 300,
    "e\u0301te\u0301",
    "-",
]


def write_untidy_corpus(path):
    """The set's documents, with words that few of them share, and some with no title or no text."""
    draw = random.Random(0)
    documents = [json.loads(line) for line in path.read_text().splitlines()]
    for number, document in enumerate(documents):
        rare = [f"r{draw.randrange(3000)}" for _ in range(12)]
        document["text"] = " ".join([document["text"], *draw.sample(UNTIDY, 2), *rare]) if number % 9 else ""
        document["title"] = f"Title {number} é" if number % 2 else ""
    path.write_text("".join(json.dumps(document) + "\n" for document in documents))


@pytest.mark.parametrize(
    "settings",
    [
        {"sample_size": 999},
        {"sample_size": 10, "probe_documents": 3, "seed": 4, "size_estimator": "sample-resample:words=3"},
        {"sample_size": 12, "allocation": "proportional", "language": "german"},
    ],
)
def test_both_ways_write_the_same(here, monkeypatch, settings):
    def tables(data_dir):
        fedmerge.run(
            dataset="set", collections=4, engines="inquery lm vsm bm25", data_dir=data_dir, **settings
        )
        return [fedmerge.load("sample", table, data_dir=data_dir, **settings) for table in TABLES]

    write_untidy_corpus(here.dataset / "corpus.jsonl")
    with monkeypatch.context() as patched:
        patched.delattr(stage, "sample_source")
        short = tables("short")
    monkeypatch.setattr(stage, "is_plain", lambda plan: False)
    assert short == tables("long")

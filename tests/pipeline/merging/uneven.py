"""Three collections of unequal size, documents of unequal length, and a query that repeats a term."""

import random
from math import log

from pipeline.core.source import Document
from pipeline.merging.base import MERGERS, MergeRequest
from tests import toy
from tests.pipeline.merging import by_hand

QUERY = "cat dog cat owl"
_WORDS = ["cat", "cat", "dog", "owl", "fish", "bird", "cow", "cow", "hen", "hen"]


def text(key):
    """The document with this key; keys from 0 are sampled in the order of `SAMPLED`."""
    stream = random.Random(key)
    return " ".join(stream.choices(_WORDS, k=stream.randint(1, 12)))


SAMPLES = {
    "a": [text(key) for key in range(25)],
    "b": [text(key) for key in range(25, 30)] + ["hen cow"],
    "c": ["fish owl hen", "cow"],
}
SIZES = {"a": 100, "b": 420, "c": 3}
SAMPLED = sum(SAMPLES.values(), [])
SUMMARY = toy.summary(SAMPLES, list(SIZES.values()))


def csi_score(document):
    return by_hand.inquery(QUERY, document, SAMPLED)


def belief(name):
    """CORI's C', from Eq. 2 to 4 of the SSL paper."""
    relative_words = len(by_hand.words(SAMPLES[name])) / (len(by_hand.words(SAMPLED)) / 3)
    found = 0
    possible = 0
    for term in QUERY.split():
        df = by_hand.df(term, SAMPLES[name])
        holders = sum(term in by_hand.words(sample) for sample in SAMPLES.values())
        idf = log(3.5 / holders) / log(4)
        found += idf * df / (df + 50 + 150 * relative_words)
        possible += idf
    return found / possible


def results(collection, keys, scores=None, total=None):
    """Scores fall unevenly unless they are given."""
    keys = list(keys)
    scores = scores or [2 + 30 / (rank + 2) - rank**2 / 900 for rank in range(len(keys))]
    rows = [key if key < len(SAMPLED) else -1 for key in keys]
    return toy.results(collection, keys, scores, rows, total)


class Fetcher:
    """Records each round's keys. Those in `lost` do not arrive."""

    def __init__(self, lost=()):
        self.lost = lost
        self.rounds = []

    def __call__(self, pairs, max_bytes):
        self.rounds.append([int(id) for _, id in pairs])
        return [None if int(id) in self.lost else Document(id, text(int(id))[:max_bytes]) for _, id in pairs]


def request(*lists, fetch=None, summary=SUMMARY, query=QUERY):
    return MergeRequest(toy.ANALYZER.query(query), list(lists), summary, fetch or Fetcher())


def scores(method, *lists, **options):
    """Each list's scores."""
    return MERGERS.parse(method).score(request(*lists, **options))


CSI = [csi_score(document) for document in SAMPLED]
# An engine that agrees with the CSI roughly: neighbours are swapped.
A_KEYS = [sorted(range(25), key=lambda key: -CSI[key])[place ^ 1] for place in range(24)]
B_KEYS = sorted(range(25, 30), key=lambda key: -CSI[key])
A = results("a", [100, *A_KEYS])
B = results("b", [B_KEYS[0], 101, *B_KEYS[1:]], [40, 22, 21, 9, 8, 0.5])
C = results("c", [31, 102], [7, 2])


def scaled(values, among=None):
    among = values if among is None else among
    return (values - min(among)) / (max(among) - min(among))

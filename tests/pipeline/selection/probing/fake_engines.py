"""Three small engines that answer probes, and a way to run a selector on them."""

from pipeline.core.source import Results
from pipeline.selection.base import SELECTORS, SelectionRequest, checked_selection
from pipeline.selection.prober import Prober
from tests import toy

TEXTS = {
    "a": ["cat dog", "cat dog fish fish", "cat", "bird"],
    "b": ["cat", "cat frog", "cat bird bird", "dog", "dog frog", "fish"],
    "c": ["frog"],
}


def matching(name, query, depth):
    found = [text for text in TEXTS[name] if set(text.split()) & set(query.split())]
    return Results(found[:depth], total=len(found), snippets=found[:depth])


def select(method, text, answer=matching, summary=None):
    rounds = []

    def send(pairs, depth):
        rounds.append([query for name, query in pairs if name == "a"])
        return [answer(*pair, depth) for pair in pairs]

    prober = Prober("abc", send, toy.ANALYZER)
    request = SelectionRequest(toy.ANALYZER.query(text), summary, 1, collections="abc", prober=prober)
    return checked_selection(SELECTORS.parse(method), request).scores.tolist(), rounds, prober

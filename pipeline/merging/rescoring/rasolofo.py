"""Merging by the query's words in titles and snippets."""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.method import Need
from ..base import Merger, MergeRequest
from .base import shown_texts, term_reader, titles_and_snippets


class Rasolofo(Merger):
    """Score a result by the query's words in its title or, if that has none, its snippet. Needs no samples.

    A field scores m / √(q² + f²), for m of the query's q words in a field of f words. Results that match in
    neither field come last, round robin.

    The formula is not checked against the paper, which also uses dates and the servers' usefulness. That m
    and q count distinct terms, and f all terms but stop words, is the project's choice.
    """

    name = "rasolofo"
    paper = "Rasolofo et al. 2003"
    needs = Need.TEXT
    uses_summary = False

    def score(self, request: MergeRequest) -> list[Floats]:
        read = term_reader(request)
        sought = set(request.query.terms)

        def field_score(field: str) -> float:
            terms = read(field)
            matched = len(sought.intersection(terms))
            return matched / math.hypot(len(sought), len(terms)) if matched else 0.0

        request.notes["fallback"] = float(not any(any(shown_texts(results)) for results in request.lists))
        fields = map(titles_and_snippets, request.lists)
        return [np.array([field_score(title) or field_score(rest) for title, rest in own]) for own in fields]

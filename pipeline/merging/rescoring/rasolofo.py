"""Merging by the query's words in titles and snippets."""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.method import Need
from ..base import Merger, MergeRequest, result_texts
from .base import text_analyzer, titles_and_snippets


class Rasolofo(Merger):
    """Scores a result by the query words in its title or, if the title has none, in its snippet.

    A field of f words that contains m of the query's q words scores m / √(q² + f²). Results that match in
    neither field come last, round robin. The method needs no samples.

    The formula has not been checked against the paper, which also uses dates and the usefulness of each
    server. It is this project's choice that m and q count distinct terms, and that f counts all terms except
    stop words.
    """

    name = "rasolofo"
    paper = "Rasolofo et al. 2003"
    needs = Need.TEXT
    uses_summary = False

    def score(self, request: MergeRequest) -> list[Floats]:
        read = text_analyzer(request)
        sought = set(request.query.terms)

        def field_score(field: str) -> float:
            terms = read(field)
            matched = len(sought.intersection(terms))
            return matched / math.hypot(len(sought), len(terms)) if matched else 0.0

        request.notes["fallback"] = float(not any(any(result_texts(results)) for results in request.lists))
        fields = map(titles_and_snippets, request.lists)
        return [np.array([field_score(title) or field_score(rest) for title, rest in own]) for own in fields]

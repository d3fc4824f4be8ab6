"""The terms of the text that comes with the results, for the mergers that read it without samples."""

from collections.abc import Callable

from ...retrieval.analysis import Analyzer
from ..base import MergeRequest, ResultList


def term_reader(request: MergeRequest) -> Callable[[str], list[str]]:
    """What analyses a text as the query was: with its stop words, if the query has nothing else."""
    analyzer = request.summary.analyzer if request.summary else Analyzer(request.language)
    return analyzer.terms if analyzer.terms(request.query.text) else analyzer.all_terms


def shown_texts(results: ResultList) -> list[str]:
    """Each result's title and snippet together; empty where the engine shows neither."""
    return list(results.texts or [""] * len(results))


def titles_and_snippets(results: ResultList) -> list[tuple[str, str]]:
    """Each result's title and snippet apart. Either may be empty."""
    lengths = results.title_lengths or [0] * len(results)
    return [(text[:end], text[end:]) for text, end in zip(shown_texts(results), lengths, strict=True)]

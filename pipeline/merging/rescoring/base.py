"""Text analysis for the mergers that read titles and snippets and need no samples."""

from collections.abc import Callable

from ...retrieval.analysis import Analyzer
from ..base import MergeRequest, ResultList, result_texts


def text_analyzer(request: MergeRequest) -> Callable[[str], list[str]]:
    """Return a function that analyses a text like the query, with stop words if the query has no others."""
    analyzer = request.summary.analyzer if request.summary else Analyzer(request.language)
    return analyzer.terms if analyzer.terms(request.query.text) else analyzer.all_terms


def titles_and_snippets(results: ResultList) -> list[tuple[str, str]]:
    """Return each result's title and snippet as a pair. Either may be empty."""
    lengths = results.title_lengths or [0] * len(results)
    return [(text[:end], text[end:]) for text, end in zip(result_texts(results), lengths, strict=True)]

"""What the mergers that read titles and snippets share."""

from dataclasses import replace

import pytest

from pipeline.core.source import Results
from tests.pipeline.merging.rescoring.snippets import order, request

BY_TEXT = ["rasolofo", "similarity", "snippet-rrf"]


@pytest.mark.parametrize("method", ["rasolofo", "snippet-rrf"])
@pytest.mark.parametrize(
    ("language", "query", "text"), [("english", "to be", "to be or not"), ("german", "Häuser", "Hauses")]
)
def test_texts_are_analysed_as_the_query_was(method, language, query, text):
    answers = Results(["a"], snippets=["owl"]), Results(["b"], snippets=[text])
    assert order(method, request(query, *answers, language=language)) == ["b", "a"]


@pytest.mark.parametrize("method", BY_TEXT)
def test_no_text_is_counted_as_a_fallback(method):
    made = request("cat", Results([*"ab"]), Results(["c"]))
    assert (order(method, made), made.notes) == ([*"acb"], {"fallback": 1})
    made.lists[1] = replace(made.lists[1], texts=["cat"])
    assert sorted(order(method, made)) == [*"abc"]
    assert made.notes == {"fallback": 0}

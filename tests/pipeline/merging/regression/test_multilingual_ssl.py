import sys
from dataclasses import replace
from types import SimpleNamespace

import pytest

from pipeline.core.errors import InputError
from pipeline.merging.regression.multilingual_ssl import MultilingualSsl
from tests.pipeline.merging.regression.logistic import curve, unit
from tests.pipeline.merging.uneven import QUERY, A, Fetcher, request, results, scaled, scores, text


def translation(given, collection, kind):
    """In `b` a dog is called a hen."""
    old, new = ("dog", "hen") if kind == "query" else ("hen", "dog")
    return given.replace(old, new) if collection == "b" else given


@pytest.fixture
def dictionary(monkeypatch):
    functions = {"good": translation, "silent": lambda *_: None, "failing": lambda *_: 1 / 0, "number": 3}
    monkeypatch.setitem(sys.modules, "dictionary", SimpleNamespace(**functions))
    monkeypatch.setattr(sys, "path", list(sys.path))


def test_multilingual_ssl_scores_downloads_in_both_languages(dictionary):
    def both(key):
        by_document = unit(QUERY, text(key).replace("hen", "dog"))
        return (by_document + unit("cat hen cat owl", text(key))) / 2

    keys = sorted(range(200, 207), key=both, reverse=True)
    foreign, fetch = results("b", keys), Fetcher(lost=[keys[1]])
    got = scores("multilingual-ssl:translate=dictionary:good", foreign, A, fetch=fetch)
    x = scaled(foreign.scores)
    assert got[0] == pytest.approx(curve([(x[at], both(keys[at])) for at in (0, 2, 3, 4)], x))
    assert fetch.rounds == [[*keys[:5], *A.keys[:5]]]
    assert got[0] != pytest.approx(scores("multilingual-ssl", foreign, A, fetch=fetch)[0])


def test_a_snippet_in_place_of_a_document_counts_as_a_lost_download():
    def extracts(pairs, max_bytes):
        return [replace(one, is_extract=one.id == "201") for one in Fetcher()(pairs, max_bytes)]

    foreign = results("b", range(200, 207))
    with_extract, lost, whole = (
        MultilingualSsl().comparable(request(foreign, fetch=fetch))[0]
        for fetch in (extracts, Fetcher(lost=[201]), Fetcher())
    )
    assert with_extract == pytest.approx(lost, nan_ok=True)
    assert with_extract != pytest.approx(whole, nan_ok=True)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("dictionary", "must be module:function"),
        ("dictionary:absent", "cannot load translate=dictionary:absent"),
        ("dictionary:number", "must name a function"),
        ("dictionary:silent", "must return a str, not NoneType"),
        ("dictionary:failing", "failed on a query for a: ZeroDivisionError"),
    ],
)
def test_a_faulty_translation_is_named(dictionary, name, message):
    with pytest.raises(InputError, match=message):
        scores(f"multilingual-ssl:translate={name}", A)

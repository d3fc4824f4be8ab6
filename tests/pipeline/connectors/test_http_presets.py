"""What goes over the wire to each kind of HTTP source, and what is read from its answer."""

import json
from urllib.parse import parse_qsl, urlsplit

import pytest

from pipeline.broker.federation import load_federation
from pipeline.core.errors import DocumentUnavailable

ELASTIC_QUERY = {
    "multi_match": {"query": "cat dog", "fields": ["title", "text"], "operator": "or", "lenient": True}
}
SOLR_QUERY = {"q": "cat dog", "rows": "1", "start": "0", "defType": "edismax", "qf": "title text", "mm": "1"}
ATOM = b"""<feed xmlns="http://www.w3.org/2005/Atom" xmlns:os="http://a9.com/-/spec/opensearch/1.1/"
  xmlns:r="http://a9.com/-/opensearch/extensions/relevance/1.0/"><os:totalResults>42</os:totalResults>
<entry><title>A &amp; B</title><link rel="edit" href="/edit"/><link href="https://example.org/a"/>
  <summary type="html">a &lt;b&gt;cat&lt;/b&gt;</summary><r:score>0.9</r:score></entry></feed>"""


@pytest.fixture
def source(serve, federation):
    """A source of a server that gives `answer(path, parameters)`, and the requests that the server got."""

    def make(answer, path="", **entry):
        asked = []

        def respond(request):
            url = urlsplit(request.path)
            asked.append((url.path, dict(parse_qsl(url.query)) | json.loads(request.body or "{}")))
            return 200, {}, [answer(*asked[-1])]

        return load_federation(federation({"s": {"url": serve(respond) + path, **entry}})).open("s"), asked

    return make


@pytest.mark.parametrize(
    ("kind", "path", "parameters", "answer"),
    [
        (
            "elasticsearch",
            "/_search",
            {"query": ELASTIC_QUERY, "size": 1, "from": 0},
            {"hits": {"hits": [{"_id": "7", "_score": 2, "_source": {"title": "T", "text": "X"}}]}},
        ),
        (
            "solr",
            "/select",
            SOLR_QUERY,
            {"response": {"docs": [{"id": "7", "score": 2, "title": ["T"], "text": ["X"]}]}},
        ),
        (
            "meilisearch",
            "/search",
            {
                "q": "cat dog",
                "limit": 1,
                "offset": 0,
                "showRankingScore": True,
                "matchingStrategy": "frequency",
            },
            {"hits": [{"id": 7, "_rankingScore": 2, "title": "T", "text": "X"}]},
        ),
    ],
)
def test_a_preset_searches_and_then_needs_no_download(source, kind, path, parameters, answer):
    preset, asked = source(lambda *_: answer, type=kind)
    results = preset.search('"cat" AND -dog:', 1)
    assert (results.ids, list(results.scores), results.titles) == (["7"], [2], ["T"])
    assert preset.fetch("7").content == "T\nX"
    [(sent_to, sent)] = asked
    assert (sent_to, {name: sent[name] for name in parameters}) == (path, parameters)


@pytest.mark.parametrize(
    ("kind", "path", "answer"),
    [
        ("opensearch", "/_doc/a%2Fb", {"_source": {"text": "X"}}),
        ("solr", "/get", {"doc": {"text": ["X"]}}),
        ("meilisearch", "/documents/a%2Fb", {"text": "X"}),
    ],
)
def test_a_preset_fetches_by_id(source, kind, path, answer):
    answers = [{"doc": None}, answer]
    preset, asked = source(lambda *_: answers.pop(), type=kind)
    assert (preset.fetch("a/b").text, asked[0][0]) == ("X", path)
    with pytest.raises(DocumentUnavailable):
        preset.fetch("gone")


@pytest.mark.parametrize(("held", "found", "offsets"), [(100, 7, [0, 3, 6]), (4, 4, [0, 3, 4])])
def test_paging_ends_at_k_or_with_the_results(source, held, found, offsets):
    def page(_, given):
        return [{"id": n} for n in range(held)][int(given["from"]) :][: int(given["n"])]

    template = "/?q={query}&from={offset}&n={k}"
    api, asked = source(page, template, type="json", results="", fields={"id": "id"}, page_size=3)
    assert api.search("cat", 7).ids == [str(n) for n in range(found)]
    assert [int(given["from"]) for _, given in asked] == offsets


def test_atom(source):
    feed, asked = source(lambda *_: ATOM, "/?q={query}", type="feed")
    results = feed.search("cat -dog", 5)
    assert asked == [("/", {"q": "cat OR dog"})]
    assert (results.ids, results.titles, results.snippets) == (
        ["https://example.org/a"],
        ["A & B"],
        ["a cat"],
    )
    assert (list(results.scores), results.total) == ([0.9], 42)

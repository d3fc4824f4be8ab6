"""Handlers for the `serve` fixture that search the suite's documents. Each obeys its engine's operators."""

import json
import re
from html import escape
from urllib.parse import parse_qsl, unquote, urlsplit

from tests.pipeline.connectors.contract import DOCUMENTS, ranked, tokens, typed_terms

_LUCENE_TERM = r'"(?:\\.|[^"\\])*"|(?:\\.|[^-\s+&|!(){}\[\]^"~*?:\\/])+'
_BOOLEAN_TERM = r'"[^"]*"|[^\W_]+'
_PAGE = {"content-type": "text/html; charset=utf-8"}
_NOT_FOUND = 404, {}, [{"error": "not found"}]
_SYNTAX_ERROR = 400, {}, [{"error": "syntax error"}]


def elasticsearch(request):
    path, _ = _address(request)
    if id := _after("/_doc/", path):
        return _found(id, lambda document: {"_id": id, "_source": _stored(document)})
    body = json.loads(request.body)
    clauses = body["query"].get("bool", {}).get("should", [body["query"]])
    if "ids" in clauses[0]:
        found = [(DOCUMENTS[id], 1) for id in clauses[0]["ids"]["values"] if id in DOCUMENTS]
    else:
        terms = []
        for match in (clause["multi_match"] for clause in clauses):
            terms += [match["query"]] if match.get("type") == "phrase" else match["query"].split()
        found = ranked(terms)
    hits = [
        {"_index": "notes", "_id": document.id, "_score": score, "_source": _stored(document)}
        for document, score in found[body.get("from", 0) :][: body["size"]]
    ]
    return 200, {}, [{"hits": {"total": {"value": len(found)}, "hits": hits}}]


def solr(request):
    path, given = _address(request)
    if path.endswith("/get"):
        document = DOCUMENTS.get(given["id"])
        return 200, {}, [{"doc": document and _stored(document)}]
    if (terms := _parsed(given["q"], _LUCENE_TERM, " ")) is None:
        return _SYNTAX_ERROR
    found = ranked(terms)
    page = found[int(given["start"]) :][: int(given["rows"])]
    rows = [_stored(document) | {"score": score} for document, score in page]
    return 200, {}, [{"response": {"numFound": len(found), "docs": rows}}]


def meilisearch(request):
    """It reads ten terms, a minus excludes one, and a query without words lists every document."""
    path, _ = _address(request)
    if id := _after("/documents/", path):
        return _found(id, _stored)
    body = json.loads(request.body)
    terms = typed_terms(body["q"])[:10]
    found = ranked(terms, without=[term for term in terms if term.startswith("-")])
    if not tokens(body["q"]):
        found = [(document, 1) for document in DOCUMENTS.values()]
    page = found[body["offset"] :][: body["limit"]]
    return (
        200,
        {},
        [{"hits": [_stored(document) | {"_rankingScore": score / 10} for document, score in page]}],
    )


def website(request):
    """One engine with results as JSON, Atom and HTML. Its hits have snippets, and link to whole pages."""
    path, given = _address(request)
    if id := _after("/pages/", path):
        if not (document := DOCUMENTS.get(id)):
            return _NOT_FOUND
        return 200, _PAGE, [f"<title>{document.title}</title><p>{escape(document.text)}</p>".encode()]
    if (terms := _parsed(given["q"], _BOOLEAN_TERM, " OR ")) is None:
        return _SYNTAX_ERROR
    found = ranked(terms)
    page = [document for document, _ in found[int(given["from"]) :][: min(int(given["n"]), 5)]]
    return {"/json": _as_json, "/feed": _as_atom, "/html": _as_html}[path](page, len(found))


def _as_json(page, total):
    rows = [{"key": each.id, "name": each.title, "lead": each.text[:20]} for each in page]
    return 200, {}, [{"count": total, "rows": rows}]


def _as_atom(page, total):
    entries = "".join(
        f'<entry><title>{each.title}</title><link href="/pages/{each.id}"/>'
        f"<summary>{escape(each.text[:20])}</summary></entry>"
        for each in page
    )
    count = f'<totalResults xmlns="http://a9.com/-/spec/opensearch/1.1/">{total}</totalResults>'
    return 200, {}, [f'<feed xmlns="http://www.w3.org/2005/Atom">{count}{entries}</feed>'.encode()]


def _as_html(page, total):
    items = "".join(
        f'<li><a href="/pages/{each.id}">{each.title}</a><p>{escape(each.text[:20])}</p></li>'
        for each in page
    )
    return 200, _PAGE, [f"<h1>{total} results</h1><ol>{items}</ol>".encode()]


def _parsed(query, term, joiner):
    """The terms of a query; None if it has an operator, or a special character that is not escaped."""
    if not re.fullmatch(f"(?>{term})(?:{joiner}(?>{term}))*", query):
        return None
    terms = re.findall(f"({term})(?:{joiner}|$)", query)
    return None if {"AND", "NOT"} & set(terms) else terms


def _address(request):
    parts = urlsplit(request.path)
    return parts.path, dict(parse_qsl(parts.query, keep_blank_values=True))


def _after(prefix, path):
    return unquote(path.partition(prefix)[2])


def _stored(document):
    return {"id": document.id, "title": document.title, "text": document.text}


def _found(id, shape):
    return (200, {}, [shape(DOCUMENTS[id])]) if id in DOCUMENTS else _NOT_FOUND

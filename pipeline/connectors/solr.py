"""Apache Solr."""

from typing import Any
from urllib.parse import urlencode

from .preset import Preset, searched, stored


class Solr(Preset):
    """A Solr core or collection, searched through the Extended DisMax parser."""

    _matches_any_word = True

    def expand(self, base: str, names: dict[str, Any]) -> dict[str, Any]:
        """`/select` searches and `/get` fetches."""
        fixed = {
            "defType": "edismax",
            "qf": " ".join(searched(names)),
            "q.op": "OR",
            "mm": 1,
            "lowercaseOperators": "false",
            "fl": "*,score",
            "wt": "json",
        }
        return {
            "url": f"{base}/select?q={{query}}&rows={{k}}&start={{offset}}&{urlencode(fixed)}",
            "body": {},
            "syntax": "lucene",
            "results": "response.docs",
            "total": "response.numFound",
            "partial": "responseHeader.partialResults",
            "fields": stored(names) | {"score": "score"},
            "fetch_url": f"{base}/get?id={{id}}&wt=json",
            "fetch_fields": stored(names, "doc."),
        }

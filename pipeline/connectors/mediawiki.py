"""MediaWiki, with its database's search or with CirrusSearch."""

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode

from ..core.errors import DocumentUnavailable, InputError, QueryRefused, SourceError
from ..core.notes import mark_partial
from ..core.request import SearchRequest
from ..core.source import Document
from ..retrieval.analysis import Analyzer
from ..retrieval.snippets import snippet
from .base import Hits
from .http.any_word import asked_alone, in_parallel, rarities, united
from .http.json_paths import at, error_words
from .http.markup import from_html, without_markup
from .json import JsonProduct

_WIKI_SYNTAX = (
    (re.compile(r"\[\[(?:[^\[\]]*\|)?([^\[\]|]*)\]\]"), r"\1"),
    (re.compile(r"\[https?://[^\s\]]+ ([^\[\]]*)\]"), r"\1"),
    (re.compile(r"'{2,5}|__[A-Z]+__|</?(?:ref|references|nowiki|syntaxhighlight)\b[^<>]*>"), ""),
    (re.compile(r"(?m)^[=*#:;!]+|=+ *$|^\{\|.*|^\|[-}+]?|\{\{|\}\}|\|\||!!"), " "),
)
_SATURATION = 1.2
_LENGTH_WEIGHT = 0.75
_TITLE_WEIGHT = 3
_LONGEST_LIST = 500
_PAGES_AT_ONCE = 50
_SCRIPT = re.compile(r"/(api|index)\.php$")
_QUERY_AT_FAULT = re.compile(r"too-?long|syntax|nosrsearch|missingparam")


def readable(wikitext: str) -> str:
    """Remove the commonest wiki syntax. Templates are not expanded, so some text may be missing."""
    for pattern, replacement in _WIKI_SYNTAX:
        wikitext = pattern.sub(replacement, wikitext)
    return " ".join(without_markup(wikitext).split())


def best_first(
    hits: list[dict[str, Any]],
    texts: Mapping[int, str],
    matches: Mapping[str, Hits],
    query: str,
    analyzer: Analyzer,
    k: int,
) -> list[dict[str, Any]]:
    """The best k by BM25, with snippets. `matches` has the wiki's own answer for each word."""
    mean_length = max(sum(map(len, texts.values())) / max(len(texts), 1), 1)
    scores = dict.fromkeys((hit["id"] for hit in hits), 0.0)
    for (word, (found, _)), rarity in zip(matches.items(), rarities(list(matches.values())), strict=True):
        pattern = re.compile(rf"(?<![a-z0-9]){re.escape(word)}(?![a-z0-9])", re.IGNORECASE)
        holders = {hit["id"] for hit in found}
        for hit in hits:
            text = texts.get(hit["id"], "")
            count = max(len(pattern.findall(text)), hit["id"] in holders)
            count += _TITLE_WEIGHT * len(pattern.findall(hit["title"]))
            damping = _SATURATION * (1 - _LENGTH_WEIGHT + _LENGTH_WEIGHT * len(text) / mean_length)
            scores[hit["id"]] += rarity * count / (count + damping)
    best = sorted(hits, key=lambda hit: -scores[hit["id"]])[:k]
    return [hit | {"snippet": snippet(texts.get(hit["id"], ""), query, analyzer)} for hit in best]


class _NoTitleSearch(SourceError):
    """The wiki has no separate title search, which shows that it uses CirrusSearch."""


class MediaWiki(JsonProduct):
    """A MediaWiki site. A page's id is its number, which does not change when the page is moved."""

    url: str
    """The address of the wiki's `api.php`."""
    namespaces: list[int] = [0]
    """The numbers of the namespaces to search."""

    def configure(self) -> None:
        """Set the JSON connector's options from the wiki's address."""
        self._folder = _SCRIPT.sub("", self.url.rstrip("/"))
        self._has_cirrus = False
        search = self._address(**self._searching("text"), srprop="snippet")
        self.url = search + "&srsearch={query}&srlimit={k}&sroffset={offset}"
        self.joiner = " "
        self.each_word = True  # CirrusSearch's manual warns against its OR.
        self.page_size = min(self.page_size, _LONGEST_LIST)
        self.results = "query.search"
        self.total = "query.searchinfo.totalhits"
        self.fields = {"id": "pageid", "title": "title", "snippet": "snippet"}

    @classmethod
    def check_options(cls, options: Mapping[str, Any]) -> None:
        """Also refuse an empty list of namespaces."""
        super().check_options(options)
        if options.get("namespaces") == []:
            raise InputError("namespaces must list numbers, such as [0, 12]")

    def _find(self, request: SearchRequest, words: list[str]) -> Hits:
        """CirrusSearch's order is kept. The database's search is ranked here, as on SQLite it has none."""
        words = [word for word in words if self._joined([word])]
        if words and not self._has_cirrus:
            try:
                return self._from_database(request.text, words, request.k)
            except _NoTitleSearch:
                self._has_cirrus = True
        return super()._find(request, words)

    def fetch(self, id: str) -> Document | str | None:
        """The page as it is rendered, with its templates."""
        flags = dict.fromkeys(("disableeditsection", "disabletoc", "disablelimitreport", "redirects"), 1)
        answer = self._json(self._address(action="parse", pageid=id, prop="text", **flags), document=True)
        return Document(id, from_html(answer["parse"]["text"]), answer["parse"]["title"])

    def _from_database(self, query: str, words: list[str], k: int) -> Hits:
        alone = asked_alone(words)
        searches = [(part, [word]) for part in ("title", "text") for word in alone]
        if len(words) > 1:  # A common word's list is cut, and may lack the pages that hold all words.
            searches.append(("text", words))
        lists = in_parallel(self._matches, searches)
        in_text = lists[len(alone) : 2 * len(alone)]
        candidates, total = united(lists)
        candidates = candidates[: max(k, _PAGES_AT_ONCE)]
        ids = [hit["id"] for hit in candidates]
        batches = [ids[start : start + _PAGES_AT_ONCE] for start in range(0, len(ids), _PAGES_AT_ONCE)]
        texts = {id: text for batch in in_parallel(self._texts, batches) for id, text in batch.items()}
        if total is None and len(words) == 1:
            total = in_text[0][1]
        return best_first(
            candidates, texts, dict(zip(alone, in_text, strict=True)), query, self.setup.analyzer, k
        ), total

    def _matches(self, search: tuple[str, list[str]]) -> Hits:
        part, words = search
        terms = self._joined(words)
        answer = self._json(
            self._address(**self._searching(part), srsearch=terms, srlimit=_LONGEST_LIST, srprop="")
        )
        return [self._hit(row) for row in self._rows(answer)], at(answer, self.total)

    def _texts(self, ids: list[int]) -> dict[int, str]:
        numbers = "|".join(map(str, ids))
        address = self._address(
            action="query", prop="revisions", rvprop="content", rvslots="main", pageids=numbers
        )
        try:
            pages = self._json(address, document=True)["query"]["pages"]
        except DocumentUnavailable as error:
            mark_partial(f"pages were ranked without their text: {error}")
            return {}
        return {page["pageid"]: readable(at(page, "revisions.0.slots.main.content") or "") for page in pages}

    def _searching(self, part: str) -> dict[str, Any]:
        namespaces = "|".join(map(str, self.namespaces))
        return {"action": "query", "list": "search", "srwhat": part, "srnamespace": namespaces}

    def _address(self, **parameters: Any) -> str:
        return f"{self._folder}/api.php?{urlencode({'format': 'json', 'formatversion': 2} | parameters)}"

    def _json(self, url: str, body: Any = None, document: bool = False) -> Any:
        """Request JSON, and raise the error in it, because the API sends its errors with status 200."""
        answer = super()._json(url, body, document)
        if not (code := at(answer, "error.code")):
            return answer
        message = f"the wiki says: {self._quotable(error_words(answer))}"
        if code == "search-title-disabled":
            raise _NoTitleSearch(message)
        if document:
            raise DocumentUnavailable(message)
        raise QueryRefused(message) if _QUERY_AT_FAULT.search(code) else SourceError(message)

    def _why_partial(self, answer: Any) -> str:
        warning = self._quotable(at(answer, "warnings.search.warnings") or "")
        return warning if re.search("timed out|partial", warning) else ""

    def _hit(self, row: Any) -> dict[str, Any]:
        folder = re.sub(r"(?<=://)[^/]*@", "", self._folder)  # A link carries no password.
        return {
            "id": row["pageid"],
            "title": row["title"],
            "snippet": from_html(row.get("snippet", "")),
            "url": f"{folder}/index.php?curid={row['pageid']}",
        }

    def _expected_fields(self) -> list[str]:
        return []

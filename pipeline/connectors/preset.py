"""What the connectors for search servers such as Elasticsearch and Solr share."""

import threading
from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..core.errors import DocumentUnavailable, InputError
from ..core.request import SearchRequest
from ..core.source import Document
from .base import Answer
from .http.json_paths import listed
from .json import JsonProduct

_ROLES = ("id", "title", "text", "url")
_SEARCHES_REMEMBERED = 10_000


class Preset(JsonProduct):
    """A search server with named fields. A subclass turns these into the JSON connector's options."""

    url: str
    """The address of the index."""
    text_field: str | list[str] = "text"
    """The field with the text, or several."""
    title_field: str = "title"
    """The field with the title."""
    url_field: str = "url"
    """The field with the document's address."""
    id_field: str = "id"
    """The field with the id."""
    markup: str = "none"
    """Set it to `html` if the stored fields hold HTML."""

    def configure(self) -> None:
        """Set the JSON connector's options from the index's address and the field names."""
        self._base = self.url.rstrip("/")
        self._found_by: OrderedDict[str, SearchRequest] = OrderedDict()
        self._found_lock = threading.Lock()
        self.joiner = " "
        vars(self).update(self.expand(self._base, {role: getattr(self, f"{role}_field") for role in _ROLES}))
        self.syntax = self.setup.options.get("syntax", self.syntax)

    @classmethod
    def check_options(cls, options: Mapping[str, Any]) -> None:
        """Also refuse a text field without a name."""
        super().check_options(options)
        if options.get("text_field") == []:
            raise InputError("text_field must be a field's name, or a list of names")

    def expand(self, base: str, names: dict[str, Any]) -> dict[str, Any]:
        """The JSON source's options, from the index's address and the field names by role."""
        raise NotImplementedError

    def search(self, request: SearchRequest) -> Answer:
        """Search, and remember which request found each hit."""
        answer = super().search(request)
        with self._found_lock:
            for id in map(_id_of, answer.hits):
                self._found_by[id] = request
                self._found_by.move_to_end(id)
            while len(self._found_by) > _SEARCHES_REMEMBERED:
                self._found_by.popitem(last=False)
        return answer

    def fetch(self, id: str) -> Document | str | None:
        """Get the document by id. If the engine refuses, as for a search-only key, repeat its search.

        Unlike the text of the earlier hit, that shows whether the document has been changed or deleted.
        """
        try:
            return self._fetch_by_id(id)
        except DocumentUnavailable:
            if not (request := self._found_by.get(id)):
                raise
        hits: Any = super().search(replace(request, k=2 * request.k)).hits  # It may rank lower by now.
        for hit in hits:
            if _id_of(hit) == id and (hit["text"] or hit["title"]):
                return Document(id, hit["text"], hit["title"])
        raise DocumentUnavailable("the engine no longer gives this document")

    def _fetch_by_id(self, id: str) -> Document | str | None:
        return super().fetch(id)

    def _expected_fields(self) -> list[str]:
        return [role for role in _ROLES if role == "text" or self.setup.options.get(f"{role}_field")]

    def _option_for(self, field: str) -> str:
        return f"{field}_field"


def _id_of(hit: Any) -> str:
    return str(hit.get("id"))


def searched(names: Mapping[str, Any]) -> list[str]:
    """The fields that a query is matched against."""
    return [name for name in dict.fromkeys([*listed(names["title"]), *listed(names["text"])]) if name]


def stored(names: Mapping[str, Any], prefix: str = "") -> dict[str, list[str]]:
    """Each role's paths in an answer. A name may end in a boost, such as `^2`."""
    return {
        role: [prefix + name.partition("^")[0] for name in listed(given) if name]
        for role, given in names.items()
    }

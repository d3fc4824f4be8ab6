"""What the connectors for search servers such as Elasticsearch and Solr share."""

from collections.abc import Mapping
from typing import Any

from ..core.errors import InputError
from .http.json_paths import listed
from .json import JsonProduct

_ROLES = ("id", "title", "text", "url")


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

    def _expected_fields(self) -> list[str]:
        return [role for role in _ROLES if role == "text" or self.setup.options.get(f"{role}_field")]

    def _option_for(self, field: str) -> str:
        return f"{field}_field"


def searched(names: Mapping[str, Any]) -> list[str]:
    """The fields that a query is matched against."""
    return [name for name in dict.fromkeys([*listed(names["title"]), *listed(names["text"])]) if name]


def stored(names: Mapping[str, Any], prefix: str = "") -> dict[str, list[str]]:
    """Each role's paths in an answer. A name may end in a boost, such as `^2`."""
    return {
        role: [prefix + name.partition("^")[0] for name in listed(given) if name]
        for role, given in names.items()
    }

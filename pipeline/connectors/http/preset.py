"""What the presets over the JSON source share."""

from collections.abc import Mapping
from typing import Any

from ...core.errors import InputError
from ..base import Setup
from ..json import JsonSource
from .base import HttpSource
from .json_paths import listed

_ROLES = ("id", "title", "text", "url")


class Preset(JsonSource):
    """`url` is that of the index. Subclasses turn it and the field names into a JSON source's options."""

    options = HttpSource.options | {
        "text_field": ("text",),
        "title_field": "title",
        "url_field": "url",
        "id_field": "id",
        "markup": "none",  # No highlights are asked for, so any markup is the document's own.
    }

    def __init__(self, name: str, setup: Setup) -> None:
        super().__init__(name, setup)
        self._base = self.given["url"].rstrip("/")
        names = {role: self.given[f"{role}_field"] for role in _ROLES}
        self.given |= {"joiner": " ", "total": "", "partial": ""} | self.expand(self._base, names)
        self.given["syntax"] = setup.options.get("syntax", self.given["syntax"])

    @classmethod
    def check_options(cls, options: Mapping[str, Any]) -> None:
        """Also refuse a text field without a name."""
        super().check_options(options)
        given = options.get("text_field", "text")
        names = given if isinstance(given, list) else [given]
        if not names or not all(isinstance(name, str) for name in names):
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

"""The arguments of calls to a server's tools: from the source's options, and else from the schemas."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote, unquote

from ...core.errors import DocumentUnavailable, SourceError, unknown_name
from ...core.notes import note
from ..http.json_paths import first_at
from ..http.templates import fill_body, placeholders
from ..results import clean

_QUERY_NAMES = ("query", "q")
_COUNT_NAMES = (
    "k",
    "limit",
    "top_k",
    "topK",
    "count",
    "max_results",
    "maxResults",
    "num_results",
    "n_results",
)
_ID_JOINER = "/"


@dataclass(frozen=True)
class Tool:
    """A server's tool, with the arguments that the `option` of the source gives for it."""

    name: str
    schema: Mapping[str, Any]
    option: str
    given: Mapping[str, Any]

    @property
    def properties(self) -> Mapping[str, Any]:
        """The schema of each argument."""
        return self.schema.get("properties") or {}

    @property
    def missing(self) -> list[str]:
        """The required arguments that are not given."""
        return [name for name in self.schema.get("required") or [] if name not in self.given]

    def maximum(self, argument: str) -> int | None:
        """The largest number that the argument takes, if the schema says."""
        schema = self.properties.get(argument)
        forms = [schema, *schema.get("anyOf", [])] if isinstance(schema, dict) else []
        return next((int(form["maximum"]) for form in forms if "maximum" in form), None)

    def lacks(self, what: str) -> SourceError:
        """The error for a required argument that the source's options do not give."""
        takes = ", ".join(self.properties) or "nothing"
        return SourceError(f"the tool {self.name} takes {takes}; set {what} in `{self.option}`")


def tool_named(name: str, schemas: Mapping[str, Any], option: str, given: Mapping[str, Any]) -> Tool:
    """Find a tool. Raises SourceError if there is none, or if it would silently ignore an argument."""
    if name not in schemas:
        raise SourceError(f"the server has no tool {name!r}; it has {', '.join(schemas) or 'none'}")
    tool = Tool(name, schemas[name], option, given)
    if tool.properties and not tool.schema.get("additionalProperties"):
        for argument in sorted(given.keys() - tool.properties.keys()):
            raise SourceError(str(unknown_name(f"argument of {name}", argument, tool.properties)))
    return tool


def search_arguments(tool: Tool, query: str, k: int) -> dict[str, Any]:
    """The arguments that ask for the best k, or as many as the tool gives."""
    template = dict(tool.given)
    held = placeholders(template)
    if "query" not in held:
        template[_query_name(tool)] = "{query}"
    if "k" not in held and (names := [name for name in _COUNT_NAMES if name in tool.properties]):
        template.setdefault(names[0], "{k}")
    if missing := [name for name in tool.missing if name not in template]:
        raise tool.lacks(" and ".join(missing))
    limits = [tool.maximum(name) for name, value in template.items() if value == "{k}"]
    count = min([k, *filter(None, limits)])
    if count < k:
        note(f"the tool gives only its first {count} results")
    return dict(fill_body(template, {"query": query, "k": count}))


def id_arguments(fetch: Tool) -> list[str]:
    """The arguments that name a document; none where the options place `{id}` themselves."""
    if "id" in placeholders(fetch.given):
        return []
    if names := fetch.missing or [name for name in ("id",) if name in fetch.properties]:
        return names
    raise fetch.lacks('the one for the id to "{id}"')


def joined_id(row: Any, names: list[str]) -> str:
    """One id from a hit's values for several arguments, such as `notes/disks.md`; empty if one is lacking."""
    values = [clean(first_at(row, name)) for name in names]
    if not (values and all(values)):
        return ""
    return _ID_JOINER.join([*(quote(value, safe="") for value in values[:-1]), values[-1]])


def fetch_arguments(fetch: Tool, id: str) -> dict[str, Any]:
    """The arguments that ask for a document."""
    arguments = dict(fill_body(dict(fetch.given), {"id": id}))
    if names := id_arguments(fetch):
        *first, last = id.split(_ID_JOINER, len(names) - 1)
        if len(first) + 1 < len(names):
            raise DocumentUnavailable(f"the id does not hold {' and '.join(names)}")
        arguments |= dict(zip(names, [*map(unquote, first), last], strict=True))
    places = names or [name for name, value in fetch.given.items() if value == "{id}"]
    return arguments | {name: int(arguments[name]) for name in places if _is_number(fetch, name, arguments)}


def _is_number(tool: Tool, name: str, arguments: Mapping[str, Any]) -> bool:
    return (
        first_at(tool.properties.get(name), "type") in ("integer", "number") and arguments[name].isdecimal()
    )


def _query_name(tool: Tool) -> str:
    usual = [name for name in _QUERY_NAMES if name in tool.properties and name not in tool.given]
    others = [name for name in tool.missing if name not in _COUNT_NAMES]
    if not usual and len(others) != 1:
        raise tool.lacks('the one for the query to "{query}"')
    return (usual or others)[0]

"""Matches a table's columns to roles such as id and text, by their usual names or the user's flags."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache

from ..core.errors import InputError, unknown_name

_QUERY_ID = "queryid qid topicid query topic q"
_DOC_ID = "docno docid corpusid documentid did pid document doc"
"""`docno` comes first, because a `docid` beside it is usually an index's own number, as in Terrier."""
_METADATA_NAMES = "author authors year date time timestamp category label lang language metadata source index"
"""Columns that are known not to be the text."""


@dataclass(frozen=True)
class Columns:
    """The usual column names of each role, best first. Matching ignores case and punctuation."""

    flag: str
    usual: Mapping[str, str]
    required: tuple[str, ...]
    named: Mapping[str, list[str]] | None = None
    is_list: bool = False
    """Whether the file may be a plain list of texts, in which any line could look like a header."""

    def naming(self, text: str, /, **more: str) -> "Columns":
        """Return a copy that uses the user's `role=name+name ...`. Names may contain spaces."""
        first, *rest = re.split(r"(?:^|[\s,]+)(\w+)=", text.strip())
        if first:
            raise InputError(f"{self.flag} takes role=column pairs, as in 'id=key text=title+body'")
        given = dict(zip(rest[::2], rest[1::2], strict=True))
        for role in given.keys() - self.usual.keys():
            raise unknown_name(f"{self.flag} role", role, self.usual)
        return replace(
            self, named={role: names.split("+") for role, names in (more | given).items() if names}
        )

    def match(self, names: Iterable[str]) -> dict[str, list[str]] | None:
        """Each role's columns among `names`, or None if one that is required or named is missing."""
        free = {_plain(name): name for name in reversed(list(names))}
        found = {}
        for role, wanted in (self.named or {}).items():
            if any(_plain(name) not in free for name in wanted):
                return None
            found[role] = [free[_plain(name)] for name in wanted]
        for role, usual in self.usual.items():
            taken = {name for other, columns in found.items() if other != "source" for name in columns}
            fitting = [free[name] for name in usual.split() if name in free and free[name] not in taken]
            if role not in found and fitting:
                found[role] = fitting[:1]
        if "text" not in found and "title" in found and not self.may_be_text(free.values(), found):
            found["text"] = found.pop("title")
        return found if all(role in found for role in self.required) else None

    def id_candidates(self, names: Iterable[str], role: str = "id") -> list[str]:
        """The columns among `names` that could each have the role, best first. None if the user named it."""
        free = {_plain(name): name for name in reversed(list(names))}
        named = {_plain(name) for own in (self.named or {}).values() for name in own}
        if role in (self.named or {}):
            return []
        return [free[name] for name in self.usual[role].split() if name in free and name not in named]

    def choosing(self, role: str, name: str) -> "Columns":
        """Return a copy in which the role has this column."""
        return replace(self, named={**(self.named or {}), role: [name]})

    def may_be_text(self, names: Iterable[str], found: Mapping[str, list[str]] | None = None) -> list[str]:
        """The columns that could hold the text: those with no role that are not known to be metadata.

        The roles are those in `found`, or else those that `match` gives.
        """
        names = list(names)
        taken = {name for own in (found or self.match(names) or {}).values() for name in own}
        known = {"", *_METADATA_NAMES.split(), *self.usual["id"].split()}
        return [name for name in names if name not in taken and _plain(name) not in known]

    def missing(self, where: str, names: Iterable[str]) -> InputError:
        wanted = dict.fromkeys([*self.required, *("+".join(n) for n in (self.named or {}).values())])
        example = " ".join(f"{role}=COLUMN" for role in self.required)
        fix = f"name them with {self.flag} '{example}'" if self.flag else "rename the columns"
        return InputError(f"{where}: cannot find {', '.join(wanted)} among {str(list(names))[:200]}; {fix}")


@dataclass(frozen=True)
class KnownIds:
    """The ids that the other files use. They are read only if a file leaves a choice of ids."""

    names: Callable[[], Iterable[str]] = tuple
    """The ids of queries or, for a file about collections, their names."""
    documents: Callable[[], Iterable[str]] = tuple
    pairs: Callable[[], Iterable[tuple[str, str]]] = tuple
    """Queries with their documents. These are better evidence, since any number may be some document's id."""

    @classmethod
    def of_pairs(cls, read: Callable[[], Iterable[tuple[str, str]]]) -> "KnownIds":
        """The ids of judgments or of a run, which are read at most once."""
        pairs = cache(lambda: list(read()))
        return cls(names=lambda: (query for query, _ in pairs()), pairs=pairs)


NO_IDS = KnownIds()


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


DOCUMENTS = Columns(
    "--columns",
    {
        "id": "id docid docno documentid corpusid pid did key",
        "text": "text contents content body abstract passage document description segment fulltext",
        "title": "title headline",
        "url": "url link uri",
        "source": "",
    },
    ("id", "text"),
)
TOPICS = Columns(
    "--topic-columns",
    {"id": "id queryid qid topicid number num topic", "text": "text query question title claim description"},
    ("id", "text"),
)
JUDGMENTS = Columns(
    "--qrels-columns",
    {"query": _QUERY_ID, "doc": _DOC_ID, "relevance": "relevance rel label grade judgment relevant score"},
    ("query", "doc"),
)
RUNS = Columns("", {"query": _QUERY_ID, "doc": _DOC_ID, "score": "score sim"}, ("query", "doc", "score"))
PAIRS = Columns("", {"doc": f"{_DOC_ID} id", "collection": "collection shard source"}, ("doc", "collection"))

"""The operators of a query: reading them from its text, and testing a document for its words.

Text is an operator only if it clearly has the form of one. An operator that cannot be applied stays in the
text, and a note says why.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from ..core.errors import InputError, brief
from ..core.filters import DATE_FILTERS, Filters, canonical_filters
from ..core.request import Reading
from .analysis import Analyzer
from .query_words import QUOTES, bare_word, is_punctuation
from .tokens import normalised

_FIELD = r"[A-Za-z_][A-Za-z0-9_-]+"  # Not one letter, as in C:\Users, and no dot, as in main.py:42.
_DOUBLY_QUOTED = f"[{QUOTES}][^{QUOTES}]*[{QUOTES}]"
_SINGLY_QUOTED = r"['‘][^'‘’]+['’](?!\w)"
_TOKEN = re.compile(
    rf"""(?: (?<!\S) (?P<sign>[-+])? (?:(?P<field>{_FIELD}):)? )?
    (?: (?P<phrase>{_DOUBLY_QUOTED}|{_SINGLY_QUOTED}) [,;.!?)]*
      | (?<=[-+:]) [{QUOTES}] (?P<unclosed>[^{QUOTES}]+) \Z
      | (?P<word>(?:{_DOUBLY_QUOTED}|\S)+)
    )""",
    re.VERBOSE,
)
_WORD_START = re.compile(r"[^\W\d]")
_FIELD_VALUE = re.compile(r"(?:-?\w|/\w|[.#@]\w)[^:]*")
"""Not the rest of std::vector, http://host or urn:isbn:123."""
_ADDRESSES = frozenset({"localhost", "mailto", "tel", "doi"})
_RESERVED = (*DATE_FILTERS, "source")
_IN_IDENTIFIER = re.compile(r"[-._/\\:@+#]")
_MOST_WORDS = 100
_HINTS = {"AND": "write +word to require a word", "NOT": "write -word to exclude a word"}


@dataclass(frozen=True)
class _Token:
    """A piece of the query. Plain text has neither a `sign` nor a `field`."""

    typed: str
    value: str
    sign: str = ""
    field: str = ""

    @property
    def is_word(self) -> bool:
        """Whether it is a word or a phrase that OR can join."""
        return bool(self.value) and self.typed != "OR" and self.sign != "-" and not self.field


def read_operators(text: str, sources: Collection[str], filters: Filters) -> Reading:
    """Split a query into its plain text and its operators. No text makes this fail.

    The operators can only narrow the `sources` and the canonical `filters` that the search has already.
    """
    return _Parser(sources, filters).read(text)


class _Parser:
    def __init__(self, sources: Collection[str], filters: Filters) -> None:
        self._sources = sources
        self._given = filters
        self._plain: list[str] = []
        self._required: list[tuple[str, ...]] = []
        self._excluded: list[str] = []
        self._filters: dict[str, Any] = {}
        self._named: list[str] = []
        self._left_out: list[str] = []
        self._notes: list[str] = []

    def read(self, text: str) -> Reading:
        tokens = [self._token(found) for found in _TOKEN.finditer(text)]
        if not any(token.is_word for token in tokens):
            tokens = [self._without_field(token) for token in tokens]
        for group in self._groups(tokens):
            if group[0].field:
                for token in group:
                    self._add_field(token)
            else:
                self._add_words(group)
        is_plain = self._plain == [token.typed for token in tokens]
        if not (is_plain or self._plain):
            self._notes.append("operators only narrow a search, so add a word to search for")
        return Reading(
            text if is_plain else " ".join(self._plain),
            tuple(dict.fromkeys(self._required)),
            tuple(dict.fromkeys(self._excluded)),
            self._filters,
            tuple(sorted(self._chosen(self._named, self._left_out))) if self._named or self._left_out else (),
            tuple(dict.fromkeys(self._notes)),
            typed=text,
        )

    def _token(self, found: re.Match[str]) -> _Token:
        typed, sign, field, word = found[0], found["sign"] or "", found["field"] or "", found["word"]
        field = field.lower() if field.lower() in _RESERVED else field
        if word is None:
            value = " ".join((found["unclosed"] or found["phrase"][1:-1]).split())
            if found["unclosed"]:
                self._notes.append(f"a quote is not closed, so it reaches to the end: {brief(typed)}")
                typed += '"'
            return _Token(typed, value, sign, field) if value else _Token(typed, "")
        if field in _RESERVED and not word.startswith(":"):
            return _Token(typed, word.rstrip(",;.!?)") or word, sign, field)
        if field and field.lower() not in _ADDRESSES and _FIELD_VALUE.fullmatch(word):
            return _Token(typed, word.rstrip(",;.!?)"), sign, field)
        if typed.lower().removesuffix(":") in _RESERVED and typed.endswith(":"):
            self._notes.append(
                f"{typed} is searched as text; as an operator it takes no space after the colon"
            )
        elif sign and word.startswith("("):
            self._notes.append(f"brackets do not group words, so give each its own {sign}: {brief(typed)}")
        elif typed in _HINTS:
            self._notes.append(f"{typed} is not an operator; {_HINTS[typed]}")
        if sign and _WORD_START.match(typed, 1) and not is_punctuation(typed):
            return _Token(typed, bare_word(typed[1:]), sign)
        return _Token(typed, "" if is_punctuation(typed) else bare_word(typed))

    def _without_field(self, token: _Token) -> _Token:
        """A query such as nginx:latest has nothing else to search for, and so is no filter."""
        if not token.field or token.field in _RESERVED or token.sign == "-":
            return token
        self._notes.append(f"{brief(token.typed)} is searched as text; as a filter it needs a word beside it")
        return _Token(token.typed, "")

    def _groups(self, tokens: list[_Token]) -> list[list[_Token]]:
        """The tokens, with those that OR joins in one list."""
        groups: list[list[_Token]] = []
        is_joined = False
        for at, token in enumerate(tokens):
            if is_joined:
                groups[-1].append(token)
                is_joined = False
            elif token.typed == "OR" and 0 < at < len(tokens) - 1 and _joins(tokens[at - 1], tokens[at + 1]):
                is_joined = True
            else:
                groups.append([token])
                if token.typed == "OR":
                    self._notes.append(
                        "OR is read as a plain word; as an operator it stands between two words or phrases, "
                        "or two values of one field"
                    )
        return groups

    def _add_words(self, group: list[_Token]) -> None:
        first = group[0]
        if len(group) == 1 and not first.sign:
            self._plain.append(first.typed)
            return
        if sum(map(len, self._required)) + len(self._excluded) + len(group) > _MOST_WORDS:
            self._notes.append(f"only {_MOST_WORDS} words can be required or excluded; the rest were not")
        elif first.sign == "-":
            self._excluded.append(first.value)
            if first.typed.endswith("*"):
                self._notes.append(f"there are no wildcards, so only {brief(first.value)} is excluded")
        else:
            self._required.append(tuple(dict.fromkeys(token.value for token in group)))
        if first.sign != "-":
            self._plain += [token.typed.removeprefix(token.sign) for token in group]

    def _add_field(self, token: _Token) -> None:
        try:
            if token.field == "source":
                self._add_source(token)
            elif token.sign == "-":
                raise InputError("a filter cannot be negated")
            else:
                self._add_filter(token.field, token.value)
        except InputError as error:
            if token.sign == "-":  # As text, it would find what the user wants to avoid.
                self._notes.append(f"{brief(token.typed)} was not applied: {error}")
            else:
                self._notes.append(f"{brief(token.typed)} is searched as text: {error}")
                self._plain.append(token.typed)

    def _add_source(self, token: _Token) -> None:
        names = [name for name in self._sources if name.casefold() == token.value.casefold()]
        if not names:
            raise InputError(f"this search has no such source; choose from: {', '.join(self._sources)}")
        names = [token.value] if token.value in names else names
        named = self._named if token.sign == "-" else self._named + names
        left_out = self._left_out + names if token.sign == "-" else self._left_out
        if not self._chosen(named, left_out):
            raise InputError("it would leave no source to search")
        self._named, self._left_out = named, left_out

    def _chosen(self, named: list[str], left_out: list[str]) -> set[str]:
        return set(named or self._sources) - set(left_out)

    def _add_filter(self, name: str, value: str) -> None:
        new = canonical_filters({name: value})
        if name in DATE_FILTERS:
            filters = narrowed(self._filters, new)
        elif name in self._given and value not in self._given[name]:
            raise InputError(f"this search is already limited to other values of {name}")
        else:
            filters = canonical_filters(self._filters | {name: [*self._filters.get(name, ()), value]})
        narrowed(self._given, filters)  # It raises if they contradict each other.
        self._filters = filters


def _joins(left: _Token, right: _Token) -> bool:
    if left.field:
        return (
            left.field == right.field and left.field not in DATE_FILTERS and "-" not in left.sign + right.sign
        )
    return left.is_word and right.is_word


def narrowed(given: Filters, typed: Filters) -> dict[str, Any]:
    """The canonical filters that pass only what both of these pass. Raises InputError if nothing could."""
    filters = {**given, **typed}
    for name in given.keys() & typed.keys():
        if name in DATE_FILTERS:
            filters[name] = (max if name == "after" else min)(given[name], typed[name])
        else:
            filters[name] = set(given[name]) & set(typed[name])
    return canonical_filters(filters)


def has_words(
    texts: Sequence[str], required: Sequence[Sequence[str]], excluded: Sequence[str], analyzer: Analyzer
) -> bool:
    """Whether a document's texts, such as its title and body, hold one of each group and nothing excluded.

    A word or phrase matches where its terms stand in a row, stop words included. So `example.com` matches
    within an address and `e-mail` matches "E mail", but `c++` does not match "C".
    """
    analysed = [_Terms.of(text, analyzer) for text in texts]

    def holds(word: str) -> bool:
        sought = _Terms.of(word, analyzer)
        if not sought.in_a_row.strip():  # Signs and emoji give no term.
            return any(normalised(word).casefold() in normalised(text).casefold() for text in texts)
        return any(sought.in_a_row in own.in_a_row and sought.signed <= own.signed for own in analysed)

    return all(any(map(holds, group)) for group in required) and not any(map(holds, excluded))


@dataclass(frozen=True)
class _Terms:
    """A text's terms without its identifiers, and those identifiers, such as c++, that end in a sign."""

    in_a_row: str
    signed: frozenset[str]

    @classmethod
    def of(cls, text: str, analyzer: Analyzer) -> "_Terms":
        terms = analyzer.all_terms(text)
        identifiers = set(filter(_IN_IDENTIFIER.search, set(terms)))
        parts = [term for term in terms if term not in identifiers] if identifiers else terms
        return cls(f" {' '.join(parts)} ", frozenset(term for term in identifiers if term[-1] in "+#"))

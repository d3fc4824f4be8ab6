"""One ranked PostgreSQL search that ends in time, however many rows match.

An index finds rows quickly, but ranking one, or checking a phrase in it, may mean analysing its text again.
So rows are ranked in tiers, the most promising first, until no other row can reach the top or a share of
the time is spent.
"""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import psycopg

from ...core.errors import SourceError
from ...core.notes import mark_partial, note
from ..base import TOO_LATE, Hits
from ..sql.table import UNSPACED, listed
from .connections import Connection, fetch, limit_time
from .ranking import Parameters, Ranking, Tier, any_of, matching, term_weights, tiers, unordered, within
from .tsvectors import Layout

_COUNTING_SHARE = 0.2
_RANKING_SHARE = 0.5
_SCANNING_SHARE = 0.75
_ROWS_READ_A_SECOND = 30_000
_FEW_ROWS = 30
_COMMON_ROWS = 5000
_TERMS = """
    SELECT word, phraseto_tsquery(config::regconfig, word)::text
    FROM unnest($1::text[]) word, unnest($2::text[]) config"""


@dataclass
class _Found:
    """The hits so far, by id, and how many matching rows were read for them."""

    hits: dict[str, dict[str, Any]] = field(default_factory=dict)
    ranked: int = 0
    read: int = 0
    is_cut_short: bool = False
    has_unread_tiers: bool = False

    def best(self, k: int) -> list[dict[str, Any]]:
        return sorted(self.hits.values(), key=lambda hit: -hit["score"])[:k]

    def count_above(self, bound: float) -> int:
        return sum(math.floor(hit["score"]) > bound for hit in self.hits.values())


@dataclass(frozen=True)
class Search:
    """One search of a table. `shown` has the SQL of the id, the title and the other columns of a hit."""

    connection: Connection
    layout: Layout
    shown: list[str]
    seconds_left: Callable[[], float]
    row_hit: Callable[[Sequence[Any], float], dict[str, Any]]
    conditions: Callable[[Parameters], Iterable[str]]

    def hits(self, words: list[str], k: int) -> Hits:
        """The best k rows with any of the words, and how many match, if that is known."""
        terms = self._terms(words)
        if not terms:
            return [], 0
        most = int(self.seconds_left() * _ROWS_READ_A_SECOND) + k
        if not self.layout.is_indexed:
            found = self._ranked(
                Ranking(self.layout, self.shown, terms, None, self.conditions), [None], k, most
            )
            if not found.is_cut_short:
                return found.best(k), found.read
            mark_partial("the table was not read to its end in time; `fedmerge check` says why")
            return found.best(k), None
        weights, parts = self._plan(terms, most)
        found = self._ranked(
            Ranking(self.layout, self.shown, terms, weights, self.conditions), [*parts], k, most
        )
        if found.is_cut_short:
            mark_partial(f"too many rows match to rank in time; {found.ranked} were ranked, rare words first")
        may_repeat = len(self.layout.vectors) > 1 and len(parts) > 1
        if not (found.is_cut_short or found.has_unread_tiers or may_repeat):
            return found.best(k), found.read
        is_filtered = any(self.conditions(Parameters()))
        return found.best(k), None if is_filtered else self._total(terms, most)

    def _terms(self, words: list[str]) -> list[str]:
        """Each word or phrase as a tsquery, which matches its form in any of the configurations."""
        forms: dict[str, list[str]] = {}
        for word, form in fetch(self.connection, _TERMS, words, self.layout.configs):
            if form and form not in forms.setdefault(word, []):
                forms[word].append(form)
        if dropped := [word for word in words if word not in forms]:
            which = "left out" if forms else "found nothing, as all the words are"
            configs = listed(self.layout.configs)
            note(
                f"PostgreSQL {which} stop words or symbols in its {configs} configuration: {listed(dropped)}"
            )
        if unspaced := [word for word in words if UNSPACED.search(word)]:
            note(f"PostgreSQL's own parser finds {listed(unspaced)} only between spaces or punctuation")
        return list(dict.fromkeys(map(any_of, forms.values())))

    def _plan(self, terms: list[str], most: int) -> tuple[dict[str, int], list[Tier]]:
        """The weights of the terms, and the tiers in which to read their rows."""
        everything = [Tier([any_of(terms)], [], math.inf)]
        if len(terms) == 1:
            return term_weights({terms[0]: 1}), everything
        limit = max(most // len(terms), _COMMON_ROWS)
        phrases = [term for term in terms if term != unordered(term)]
        counts = self._counts([term for term in terms if term not in phrases], limit)
        counts |= self._counts(phrases, limit)
        # Counting is slow for a common word, and for a phrase whose words are seldom next to each other.
        likely = {term: counts.get(term, 1 if term in phrases else limit) for term in terms}
        weights = term_weights(likely)
        if not phrases and sum(likely.values()) <= _FEW_ROWS:
            return weights, everything
        return weights, tiers({term: weights[term] for term in terms if likely[term]})

    def _counts(self, queries: list[str], limit: int) -> dict[str, int]:
        """How many rows match each query, up to a limit. Those for which there is no time are left out."""
        if not queries:
            return {}
        seconds = self.seconds_left() * _COUNTING_SHARE
        values = Parameters()
        columns = [
            f"""CASE WHEN {within(seconds / 2)} THEN (SELECT count(*) FROM (
                SELECT 1 FROM {self.layout.relation.name}
                WHERE {matching(self.layout, values.query(query))} LIMIT {limit}
            ) matching) END"""
            for query in queries
        ]
        rows = self._rows(f"SELECT {', '.join(columns)}", values, seconds)
        counts = zip(queries, rows[0], strict=True) if rows else ()
        return {query: count for query, count in counts if count is not None}

    def _total(self, terms: list[str], most: int) -> int | None:
        query = any_of(terms)
        count = self._counts([query], most).get(query, most)
        return count if count < most else None

    def _ranked(self, ranking: Ranking, parts: list[Tier | None], k: int, most: int) -> _Found:
        share = _RANKING_SHARE if self.layout.is_indexed else _SCANNING_SHARE
        end = time.monotonic() + self.seconds_left() * share
        found = _Found()
        for tier in parts:
            if tier and found.count_above(tier.bound) >= k:
                found.has_unread_tiers = True
                break
            self._read(ranking, tier, k, most, end, found)
            if found.is_cut_short and (len(found.hits) >= k or not self._has_time(end)):
                break
        return found

    def _has_time(self, end: float) -> bool:
        """Whether less than half of the time that lay beyond `end` is used."""
        return time.monotonic() - end < self.seconds_left()

    def _read(
        self, ranking: Ranking, tier: Tier | None, k: int, most: int, end: float, found: _Found
    ) -> None:
        """Add a tier's best rows. If even finding them is too slow, as with GiST, take the first few."""
        for limit in (most, _FEW_ROWS):
            seconds = max(end - time.monotonic(), 0)
            statement, values = ranking.statement(tier, k, limit, seconds)
            if (rows := self._rows(statement, values, (seconds + self.seconds_left()) / 2)) is not None:
                break
        else:
            if not found.hits:
                raise SourceError(TOO_LATE)
            found.is_cut_short = True
            return
        ranked, read = rows[0][-2:] if rows else (0, 0)
        found.ranked += ranked
        found.read += read
        found.is_cut_short |= ranked < read or read == limit
        for *shown, score, _, _ in rows:
            if score is not None:
                found.hits.setdefault(str(shown[0]), self.row_hit(shown, score))

    def _rows(self, statement: str, values: Parameters, seconds: float) -> list[Any] | None:
        """The rows of a statement, or None if it takes longer than `seconds`."""
        limit_time(self.connection, seconds, savepoint="attempt")
        try:
            return fetch(self.connection, statement, *values)
        except psycopg.errors.QueryCanceled:
            self.connection.execute("ROLLBACK TO attempt")
            return None

"""One ranked PostgreSQL search that ends in time, however many rows match.

An index finds rows quickly, but ranking one, or checking a phrase in it, means analysing its text again.
So rows are ranked until a share of the time is spent, the most promising first.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

from ...core.notes import mark_partial, note
from ..base import Hits
from ..sql.table import UNSPACED, listed, row_hit
from .connections import Connection, fetch, limit_time
from .tsvectors import Layout

_FOLLOWED_BY = re.compile(r" <(?:-|\d+)> ")
_RANKING_SHARE = 0.5
_SCANNING_SHARE = 0.75
_ROWS_READ_A_SECOND = 30_000
_FEW_ROWS = 300
_COMMON_ROWS = 5000
_RARE_TERMS = 6
_NO_MATCH = -1
_TERMS = """
    SELECT word, phraseto_tsquery(config::regconfig, word)::text
    FROM unnest($1::text[]) word, unnest($2::text[]) config"""


@dataclass(frozen=True)
class Search:
    """One search of a table. `shown` has the SQL of each column that a hit needs, with the id first."""

    connection: Connection
    layout: Layout
    shown: list[str]
    seconds_left: Callable[[], float]

    def hits(self, words: list[str], k: int) -> Hits:
        """The best k rows with any of the words, and how many match, if that is known."""
        terms = self._terms(words)
        if not terms:
            return [], 0
        exact = _any(terms)
        most = int(self.seconds_left() * _ROWS_READ_A_SECOND) + k
        if not self.layout.is_indexed:
            return self._ranked(exact, [], k, most)
        # Without positions, the index alone decides what matches.
        loose = [_FOLLOWED_BY.sub(" & ", term) for term in terms]
        count = self._count(_any(loose), most)
        tiers = self._tiers(loose) if count > _FEW_ROWS and len(loose) > 1 else [_any(loose)]
        hits, total = self._ranked(exact, tiers, k, most)
        if loose == terms and count < most:
            return hits, count
        return hits, total and min(total, count)

    def _terms(self, words: list[str]) -> list[str]:
        """Each word or phrase as the tsquery that PostgreSQL makes of it."""
        parsed = fetch(self.connection, _TERMS, words, self.layout.configs)
        kept = {word for word, term in parsed if term}
        if dropped := [word for word in words if word not in kept]:
            which = "left out" if kept else "found nothing, as all the words are"
            configs = listed(self.layout.configs)
            note(
                f"PostgreSQL {which} stop words or symbols in its {configs} configuration: {listed(dropped)}"
            )
        if unspaced := [word for word in words if UNSPACED.search(word)]:
            note(f"PostgreSQL's own parser finds {listed(unspaced)} only between spaces or punctuation")
        return list(dict.fromkeys(term for _, term in parsed if term))

    def _matching(self, parameter: int) -> str:
        return " OR ".join(f"({vector.sql}) @@ ${parameter}::tsquery" for vector in self.layout.vectors)

    def _count(self, query: str, most: int) -> int:
        rows = f"SELECT 1 FROM {self.layout.relation.name} WHERE {self._matching(1)} LIMIT {most}"
        return int(fetch(self.connection, f"SELECT count(*) FROM ({rows}) matching", query)[0][0])

    def _tiers(self, terms: list[str]) -> list[str]:
        """Split the matches into disjoint queries: rows with every term first, then by their rarest term."""
        by_rarity = sorted(terms, key=lambda term: self._count(term, _COMMON_ROWS))
        groups = [" & ".join(f"({term})" for term in terms), *by_rarity[:_RARE_TERMS]]
        if common := by_rarity[_RARE_TERMS:]:
            groups.append(_any(common))
        later = [f"({group}) & !({_any(groups[:place])})" for place, group in enumerate(groups) if place]
        return [groups[0], *later]

    def _ranked(self, query: str, tiers: list[str], k: int, most: int) -> Hits:
        left = self.seconds_left()
        limit_time(self.connection, left)
        # A row may come once for each of its vectors.
        statement = self._statement(len(tiers), k * len(self.layout.vectors), most)
        share = _RANKING_SHARE if tiers else _SCANNING_SHARE
        rows = fetch(self.connection, statement, query, left * share, *tiers)
        if not rows:
            return [], 0
        hits = [row_hit(shown, score) for *shown, score, _, _ in rows if score is not None]
        ranked, read = rows[0][-2:]
        if ranked == read < most:
            return hits, read
        if self.layout.is_indexed:
            mark_partial(f"too many rows match to rank in time; {ranked} were ranked, rare words first")
        else:
            mark_partial(
                "the table was not read to its end in time; `fedmerge check` gives the index it needs"
            )
        return hits, None

    def _statement(self, tiers: int, k: int, most: int) -> str:
        """The ranking SQL.

        $1 is the query, $2 its seconds, and the rest are tiers. Late rows get no score.
        """
        vector = " || ".join(f"coalesce({vector.sql}, '')" for vector in self.layout.vectors)
        columns = ", ".join(f"{sql} AS shown{number}" for number, sql in enumerate(self.shown))
        scored = f"""
            SELECT {columns}, CASE WHEN clock_timestamp() < statement_timestamp() + $2 * interval '1 s' THEN (
                SELECT CASE WHEN words @@ $1::tsquery THEN ts_rank(words, $1::tsquery, 1) ELSE {_NO_MATCH} END
                FROM (SELECT {vector} AS words OFFSET 0) analysed_once
            ) END AS score FROM {self.layout.relation.name}"""
        parts = [f"{scored} WHERE {self._matching(number)}" for number in range(3, 3 + tiers)] or [scored]
        return f"""
            SELECT *, count(score) OVER (), count(*) OVER () FROM (
                SELECT * FROM ({" UNION ALL ".join(parts)} OFFSET 0) scored
                WHERE score IS DISTINCT FROM {_NO_MATCH} LIMIT {most}
            ) matching ORDER BY score DESC NULLS LAST, 1 LIMIT {k}"""


def _any(terms: list[str]) -> str:
    return " | ".join(f"({term})" for term in terms)

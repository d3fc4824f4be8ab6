"""The order of PostgreSQL's rows: those with all the terms first, then those with the rarest terms.

`ts_rank` does not know how rare a word is, so it is not used. A term is a word or a phrase, as a tsquery.
Each has a whole number as its weight. A row's score is the sum of the weights of its terms, plus a fraction
that grows with how often they occur in it and in its title.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from .tsvectors import Layout

_FOLLOWED_BY = re.compile(r" <(?:-|\d+)> ")
_WEIGHT_PER_DOUBLING = 2
_COMBINED_TERMS = 4
_RARE_TERMS = 6
_ROWS_ALWAYS_RANKED = 10
_RANK_PER_OCCURRENCE = 0.1  # What ts_rank_cd gives an occurrence that has no label from setweight.
# BM25's usual constants. Lengths are in distinct words, which a tsvector knows without being read.
_K1 = 1.2
_B = 0.75
_USUAL_LENGTHS = {"words": 100, "title": 5}
_TITLE_CHARACTERS = 500


@dataclass(frozen=True)
class Tier:
    """The rows that match every query in `required` and none in `excluded`.

    No row that is still unread has a sum of weights above `bound`.
    """

    required: Sequence[str]
    excluded: Sequence[str]
    bound: float


def any_of(terms: Iterable[str]) -> str:
    """The tsquery for any of the terms."""
    return " | ".join(f"({term})" for term in terms)


def all_of(terms: Iterable[str]) -> str:
    """The tsquery for all the terms."""
    return " & ".join(f"({term})" for term in terms)


def unordered(term: str) -> str:
    """The term without word order, so that the index alone can decide what matches."""
    return _FOLLOWED_BY.sub(" & ", term)


def term_weights(counts: Mapping[str, int]) -> dict[str, int]:
    """Each term's weight, given how many rows have it. Terms that are about equally rare weigh the same."""
    commonest = max(*counts.values(), 1)
    return {
        term: round(_WEIGHT_PER_DOUBLING * math.log2(1 + commonest / max(count, 1)))
        for term, count in counts.items()
    }


def _counted_weights(terms: int) -> list[str]:
    """The SQL of `term_weights`, for a statement that reads every row and so can count them itself."""
    counts = [f"greatest(count(strengths[{number + 1}]) OVER (), 1)::float" for number in range(terms)]
    commonest = f"greatest({', '.join(counts)})"
    return [f"round({_WEIGHT_PER_DOUBLING} * ln(1 + {commonest} / {count}) / ln(2))" for count in counts]


def tiers(weights: Mapping[str, int]) -> list[Tier]:
    """Split the rows that have any of the terms, so that the best can be read first."""
    terms = sorted(weights, key=lambda term: -weights[term])

    def weight(some: Iterable[str]) -> int:
        return sum(weights[term] for term in some)

    if len(terms) <= _COMBINED_TERMS:
        subsets = [subset for size in range(len(terms)) for subset in combinations(terms, size + 1)]
        return [
            Tier(subset, [term for term in terms if term not in subset], weight(subset))
            for subset in sorted(subsets, key=weight, reverse=True)
        ]
    found = [Tier(terms, [], weight(terms))]
    for place in range(min(len(terms), _RARE_TERMS + 1)):
        required = terms[place] if place < _RARE_TERMS else any_of(terms[place:])
        bound = weight(terms[place:] if place else terms[:-1])
        found.append(Tier([required], terms[:place] or [all_of(terms)], bound))
    return found


class Parameters(list[object]):
    """The values of a statement's parameters."""

    def query(self, tsquery: str) -> str:
        """Add a tsquery, and return its SQL."""
        self.append(tsquery)
        return f"${len(self)}::tsquery"


def matching(layout: Layout, query: str) -> str:
    """The condition that any of the table's vectors matches a query, which is given as SQL."""
    return "(" + " OR ".join(f"({vector.sql}) @@ {query}" for vector in layout.vectors) + ")"


def within(seconds: float) -> str:
    """The condition that the statement has run for less than this time."""
    return f"clock_timestamp() < statement_timestamp() + interval '{max(seconds, 0):.6f} s'"


@dataclass(frozen=True)
class Ranking:
    """Writes the statements that rank rows. Without `weights`, a statement finds them from its own rows.

    `shown` has the SQL of the id, the title and the other columns that a hit needs. `conditions` writes
    what else a row must satisfy, and adds the parameters for that.
    """

    layout: Layout
    shown: Sequence[str]
    terms: Sequence[str]
    weights: Mapping[str, int] | None
    conditions: Callable[[Parameters], Iterable[str]]

    def statement(self, tier: Tier | None, k: int, most: int, seconds: float) -> tuple[str, Parameters]:
        """The best k of the first `most` rows of a tier, or of the table.

        Each row ends with its score and the numbers of rows ranked and read. Rows that are read after
        `seconds` get no score.
        """
        values = Parameters()
        numbers = range(1, len(self.terms) + 1)
        names = [f"shown{number}" for number in range(len(self.shown))]
        columns = ", ".join(f"{sql} AS {name}" for sql, name in zip(self.shown, names, strict=True))
        required = [self._condition(tier, values) if tier else "true", *self.conditions(values)]
        read = f"""
            SELECT {columns}, CASE WHEN row_number() OVER () <= {_ROWS_ALWAYS_RANKED} OR {within(seconds)}
                THEN ({self._strengths(values)}) END AS strengths
            FROM {self.layout.relation.name} WHERE {" AND ".join(required)}"""
        weights = (
            [str(self.weights[term]) for term in self.terms]
            if self.weights
            else _counted_weights(len(self.terms))
        )
        weighed = f"""
            SELECT *, ARRAY[{", ".join(weights)}]::float[] AS weights FROM (
                SELECT * FROM ({read} OFFSET 0) read WHERE strengths IS DISTINCT FROM '{{}}' LIMIT {most}
            ) matching"""
        total = " + ".join(f"weights[{number}]" for number in numbers)
        score = " + ".join(
            f"coalesce(weights[{number}] * (1 + strengths[{number}] / total), 0)" for number in numbers
        )
        ranked = f"""
            SELECT {", ".join(names)}, CASE WHEN strengths IS NOT NULL THEN {score} END AS score,
                count(strengths) OVER (), count(*) OVER ()
            FROM (SELECT *, {total} AS total FROM ({weighed}) weighed OFFSET 0) totalled
            ORDER BY score DESC NULLS LAST, 1 LIMIT {k}"""
        return ranked, values

    def _condition(self, tier: Tier, values: Parameters) -> str:
        """With several vectors, each term may be in another one. A row may then be in several tiers."""
        required = [all_of(tier.required)] if len(self.layout.vectors) == 1 else tier.required
        # Rows with a phrase's words in any order belong to the tiers that require the phrase.
        excluded = f" & !({any_of(tier.excluded)})" if tier.excluded else ""
        queries = [values.query(unordered(f"({query}){excluded}")) for query in required]
        return " AND ".join(matching(self.layout, query) for query in queries)

    def _strengths(self, values: Parameters) -> str:
        """An array with a number from 0 to 1 for each term in the row, and NULL for the others.

        It is empty if the row has no term.
        """
        queries = [values.query(term) for term in self.terms]
        strengths = [
            f"CASE WHEN words @@ {query} THEN ({_frequency('words', query)} + {_frequency('title', query)}) "
            "/ 2 END"
            for query in queries
        ]
        words = " || ".join(f"coalesce({vector.sql}, '')" for vector in self.layout.vectors)
        values.append(self.layout.configs[0])
        title = f"coalesce(left({self.shown[1]}::text, {_TITLE_CHARACTERS}), '')"
        analysed = f"SELECT {words} AS words, to_tsvector(${len(values)}::regconfig, {title}) AS title"
        return f"""
            SELECT CASE WHEN words @@ {values.query(any_of(self.terms))}
                THEN ARRAY[{", ".join(strengths)}] ELSE '{{}}' END
            FROM ({analysed} OFFSET 0) analysed_once"""


def _frequency(vector: str, query: str) -> str:
    """BM25's saturated frequency of a term, tf / (tf + K). It is written so that tf is computed once."""
    saturation = f"({_K1 * (1 - _B):g} + {_K1 * _B / _USUAL_LENGTHS[vector]:g}::float * length({vector}))"
    return f"(1 - {saturation} / ({saturation} + ts_rank_cd({vector}, {query}) / {_RANK_PER_OCCURRENCE}))"

"""Choosing the tsvectors by which to search a PostgreSQL table. Indexed ones are preferred."""

import json
import re
from dataclasses import dataclass, replace
from functools import cached_property

import psycopg

from ..sql.table import listed
from .catalog import Relation, names_in, quoted, renamed, stored_names
from .connections import Connection, fetch

_CONFIG = re.compile(r"'((?:[^']|'')+)'(?:::text\))?::regconfig")
_INDEX_CONDITION = re.compile(r'"Index Cond": "(?:[^"\\]|\\.)*@@')
_TEXT_TYPES = ("text", "character varying", "character")
_INDEXABLE_TYPES = (*_TEXT_TYPES, "citext", "json", "jsonb", "integer", "bigint", "uuid")
_AS_TEXT = (
    "CREATE OR REPLACE FUNCTION fedmerge_text(anyelement) RETURNS text "
    "IMMUTABLE LANGUAGE sql AS 'SELECT $1::text'; "
)
_SMALL_TABLE_ROWS = 1000
_COMPARED_ROWS = 20
_COMPARED_CHARACTERS = 500
_HELD_SHARE = 0.8
_CERTAIN_SHARE = 0.98


@dataclass(frozen=True)
class Vector:
    """A tsvector expression, the configurations that made it, and the columns whose words it holds."""

    sql: str
    configs: tuple[str, ...]
    columns: frozenset[str]
    is_indexed: bool = False


@dataclass(frozen=True)
class Layout:
    """How a table is searched."""

    relation: Relation
    vectors: list[Vector]
    unindexed: list[str]
    """The wanted columns that no index holds."""
    unsearched: list[str]
    """Those of them that are left out, as reading them would mean reading a large table."""

    @property
    def is_indexed(self) -> bool:
        """Whether a search goes by indexes alone."""
        return all(vector.is_indexed for vector in self.vectors)

    @property
    def configs(self) -> list[str]:
        """Every configuration in use."""
        return list(dict.fromkeys(config for vector in self.vectors for config in vector.configs))


@dataclass(frozen=True)
class VectorFinder:
    """Finds the layout for the `wanted` columns. If the user set `config`, no other is used."""

    connection: Connection
    relation: Relation
    wanted: list[str]
    config: str
    is_config_written: bool

    def layout(self, vector_field: str) -> Layout:
        """Search `vector_field` if it is given, else the fewest indexes that hold the wanted columns."""
        if vector_field:
            vector = self._described(quoted(vector_field))
            configs = (self.config,) if self.is_config_written else vector.configs
            vector = replace(vector, configs=configs, is_indexed=bool(self._uses_index(vector.sql)))
            return Layout(self.relation, [vector], [] if vector.is_indexed else [vector_field], [])
        candidates = self._candidates()
        chosen, rest = self._cover([vector for vector in candidates if vector.is_indexed])
        if not rest or (chosen and not self._is_small()):
            return Layout(self.relation, chosen, rest, rest)
        if not chosen:
            chosen = [vector for vector in candidates if vector.columns == set(self.wanted)][:1]
        if unread := [name for name in rest if not any(name in vector.columns for vector in chosen)]:
            config = chosen[0].configs[0] if chosen else self.config
            chosen.append(Vector(_vector_sql(self.relation, unread, config), (config,), frozenset(unread)))
        return Layout(self.relation, chosen, rest, [])

    @cached_property
    def _index_expressions(self) -> list[str]:
        """The indexed expressions, in terms of the relation's own columns."""
        shown_as = {stored: shown for shown, stored in stored_names(self.connection, self.relation).items()}
        return [renamed(expression, shown_as) for expression in self.relation.indexed]

    def _candidates(self) -> list[Vector]:
        expressions = list(self._index_expressions)
        hidden = set(expressions) if self.relation.hides_indexes else set()
        expressions += [quoted(name) for name, kind in self.relation.types.items() if kind == "tsvector"]
        if self.relation.is_view:  # A view's column may be the very text that an index is built on.
            configs = dict.fromkeys(_CONFIG.findall(" ".join(self.relation.indexed)))
            expressions += [
                f"to_tsvector('{config}'::regconfig, {quoted(name)})"
                for config in configs
                for name in self.wanted
            ]
        generated = set(map(quoted, self.relation.generated))
        vectors = []
        for sql in dict.fromkeys(expressions):
            is_indexed = self._uses_index(sql)
            if is_indexed is None:
                continue
            if is_indexed or sql in generated | hidden:  # Any other column may be out of date.
                vectors.append(replace(self._described(sql), is_indexed=is_indexed))
        if not self.is_config_written:
            return vectors
        config = fetch(self.connection, "SELECT $1::text::regconfig::text", self.config)[0][0]
        return [vector for vector in vectors if {config, self.config} & set(vector.configs)]

    def _cover(self, vectors: list[Vector]) -> tuple[list[Vector], list[str]]:
        """The vectors to search, and the wanted columns that none of them holds."""
        chosen: list[Vector] = []
        rest = set(self.wanted)

        def merit(vector: Vector) -> tuple[int, int, bool, bool]:
            is_stored = "(" not in vector.sql
            unwanted = vector.columns - set(self.wanted)
            return len(vector.columns & rest), -len(unwanted), self.config in vector.configs, is_stored

        while useful := [vector for vector in vectors if vector.columns & rest]:
            chosen.append(max(useful, key=merit))
            rest -= chosen[-1].columns
        return chosen, [name for name in self.wanted if name in rest]

    def _uses_index(self, sql: str) -> bool | None:
        """Whether a search would use an index, or None if it cannot run.

        Only the planner knows of views, partitions and partial indexes.
        """
        statement = f"EXPLAIN (FORMAT JSON) SELECT 1 FROM {self.relation.name} WHERE ({sql}) @@ 'a'::tsquery"
        try:
            with self.connection.transaction():
                plan = json.dumps(fetch(self.connection, statement))
        except psycopg.ProgrammingError:  # It needs a column that the view or the role does not have.
            return None
        if _INDEX_CONDITION.search(plan):
            return True
        # A view's own condition may leave so few rows that the planner prefers another index.
        prefers_another = self.relation.is_view and '"Index Cond"' in plan and '"Seq Scan"' not in plan
        return prefers_another and not self.relation.hides_indexes and sql in self._index_expressions

    def _described(self, sql: str) -> Vector:
        definitions = {quoted(name): text for name, text in self.relation.generated.items()}
        definition = definitions.get(sql, sql)
        columns = frozenset(names_in(definition) & self.relation.types.keys())
        if configs := tuple(dict.fromkeys(_CONFIG.findall(definition))):
            return Vector(sql, configs, columns)
        return self._observed(sql)

    def _observed(self, sql: str) -> Vector:
        """Infer from a few rows how a vector is made, when a trigger or an application fills it."""
        installed = fetch(self.connection, "SELECT oid::regconfig::text FROM pg_ts_config")
        shares: dict[str, dict[str, float]] = {}
        for config in dict.fromkeys([self.config, "simple", *(name for (name,) in installed)]):
            shares[config] = self._held_shares(sql, config)
            if min(shares[config].values(), default=1) >= _CERTAIN_SHARE:
                break
        best = {
            name: max(shares, key=lambda config: shares[config].get(name, 0))
            for name in self.wanted
            if any(name in held for held in shares.values())
        }
        configs = {
            name: config for name, config in best.items() if shares[config].get(name, 0) >= _HELD_SHARE
        }
        columns = frozenset(name for name in self.wanted if name in configs or name not in best)
        return Vector(sql, tuple(dict.fromkeys(configs.values())) or (self.config,), columns)

    def _held_shares(self, sql: str, config: str) -> dict[str, float]:
        """For each wanted column with any words, the share of them that the vector holds under `config`."""
        shares = {}
        for name in self.wanted:
            statement = f"""
                SELECT avg((word = ANY(held))::int)::float FROM (
                    SELECT tsvector_to_array({sql}) held,
                        regexp_replace(left({quoted(name)}::text, {_COMPARED_CHARACTERS}),
                            '(?<=\\s)\\S*$', '') opening
                    FROM {self.relation.name} WHERE ({sql}) IS NOT NULL LIMIT {_COMPARED_ROWS}
                ) compared, unnest(tsvector_to_array(to_tsvector($1::text::regconfig, opening))) word"""
            share = fetch(self.connection, statement, config)[0][0]
            if share is not None:
                shares[name] = share
        return shares

    def _is_small(self) -> bool:
        return not fetch(
            self.connection, f"SELECT 1 FROM {self.relation.name} OFFSET {_SMALL_TABLE_ROWS} LIMIT 1"
        )


def advice(connection: Connection, layout: Layout, wanted: list[str]) -> list[str]:
    """What hides rows from a search or makes it slow, and what to do about it."""
    relation = layout.relation
    lines = []
    if relation.has_policy:
        role, sees_rows = fetch(
            connection, f"SELECT current_user::text, EXISTS (SELECT FROM {relation.name})"
        )[0]
        seen = (
            "only the rows that its policies allow" if sees_rows else "no rows; give it a policy for SELECT"
        )
        lines.append(f"row-level security applies to {relation.name}, and the role {role!r} sees {seen}")
    if not layout.unindexed:
        return lines
    effect = "it is not searched" if layout.unsearched else "each search reads the whole table"
    # If any index is in use, then nothing hides them.
    if relation.hides_indexes and not any(vector.is_indexed for vector in layout.vectors):
        barrier = f"the security_barrier of {listed(relation.barriers)}"
        cause = "row-level security" if relation.has_policy else barrier
        remedy = "search a plain view that belongs to the table's owner and selects the permitted rows"
        if not relation.indexed:
            remedy += f", and add an index: {_missing_index(connection, layout, wanted)}"
        hidden = f"PostgreSQL uses no full-text index under {cause}"
        return [*lines, f"{hidden}, so {effect}; if that is too slow, {remedy}"]
    lack = f"no usable index holds {listed(layout.unindexed)} as {listed(layout.configs)}"
    return [*lines, f"{lack}, so {effect}: {_missing_index(connection, layout, wanted)}"]


def _missing_index(connection: Connection, layout: Layout, wanted: list[str]) -> str:
    """The statement that creates the index which the layout lacks."""
    relation = layout.relation
    stored = stored_names(connection, relation)
    column_vectors = [name for name in relation.types if [quoted(name)] == [v.sql for v in layout.vectors]]
    is_column = bool(column_vectors) and not layout.unsearched
    needed = column_vectors if is_column else wanted
    tables = relation.tables if relation.is_view else [relation.name]
    if len(tables) != 1 or not stored.keys() >= set(needed):
        return "index the view's own expression for that text, or search a materialized view of it"
    sql = quoted(needed[0]) if is_column else _vector_sql(relation, wanted, layout.configs[0], for_index=True)
    function = _AS_TEXT if "fedmerge_text(" in sql else ""
    return f"{function}CREATE INDEX ON {tables[0]} USING gin ({renamed(sql, stored)});"


def _vector_sql(relation: Relation, columns: list[str], config: str, *, for_index: bool = False) -> str:
    def as_text(name: str) -> str:
        if relation.types[name] in _TEXT_TYPES:
            return quoted(name)
        # An index refuses the cast of an array or a date, which is not marked immutable.
        if for_index and relation.types[name] not in _INDEXABLE_TYPES:
            return f"fedmerge_text({quoted(name)})"
        return f"{quoted(name)}::text"

    text = " || ' ' || ".join(f"coalesce({as_text(name)}, '')" for name in columns)
    literal = config.replace("'", "''")
    return f"to_tsvector('{literal}', {text})"

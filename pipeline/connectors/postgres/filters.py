"""The SQL that reads a row's date and metadata, and the conditions that filter by them."""

import json
from collections.abc import Iterator, Sequence

from ...core.filters import DATE_FILTERS, Filters, as_boolean, as_number
from .catalog import quoted
from .ranking import Parameters

_IN_UTC = {
    "timestamp with time zone": "{} AT TIME ZONE 'UTC'",
    "timestamp without time zone": "{}",
    "date": "{}::timestamp",
}
TIME_TYPES = frozenset(_IN_UTC)


def date_sql(column: str, kind: str) -> str:
    """A column's time in UTC, whatever the session's zone is. One that Python cannot hold is NULL."""
    name = quoted(column)
    if kind not in TIME_TYPES:
        return name
    return f"CASE WHEN {name} BETWEEN '0001-01-03' AND '9999-12-30' THEN {_IN_UTC[kind].format(name)} END"


def metadata_sql(column: str) -> str:
    """A column of any type as JSON, so that a filter compares the very value that a hit shows."""
    return f"to_jsonb({quoted(column)})"


def conditions(filters: Filters, date: str, values: Parameters) -> Iterator[str]:
    """The condition for each filter. `date` is the `date_sql` of a column of one of the `TIME_TYPES`."""
    for name, wanted in filters.items():
        if name in DATE_FILTERS:
            values.append(wanted.replace(tzinfo=None))
            yield f"{date} {'>=' if name == 'after' else '<'} ${len(values)}::timestamp"
        else:
            values.append(_as_json(wanted))
            # A scalar contains an equal scalar, and an array contains each of its elements.
            yield f"{metadata_sql(name)} @> ANY(${len(values)}::text[]::jsonb[])"


def _as_json(texts: Sequence[str]) -> list[str]:
    forms = (form for text in texts for form in (text, as_number(text), as_boolean(text)))
    return [json.dumps(form, ensure_ascii=False) for form in forms if form is not None]

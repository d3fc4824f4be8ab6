"""A seeded property test: a filter finds the same documents whether the source or the broker applies it."""

import random
from datetime import UTC, datetime, timedelta, timezone
from unittest.mock import patch

from pipeline.core.filters import canonical_filters
from pipeline.core.request import SearchRequest

NEW_YEAR = datetime(2025, 1, 1, tzinfo=UTC)
ZONES = [timezone(timedelta(minutes=minutes)) for minutes in (0, 330, -480, 840)]
MOMENTS = [NEW_YEAR + timedelta(seconds=n) for n in (-86400, -3600, -1, 0, 1, 19800, 86400)]
MOMENTS += [datetime(1969, 7, 20, tzinfo=UTC), datetime(1960, 1, 1, tzinfo=UTC)]
TEXTS = [
    "memo",
    "Memo",
    "memo pad",
    "pdf",
    "3",
    "007",
    "é/1",
    "a+b",
    "-",
    "",
    "o'x",
    'a"b\\',
    "a`b",
    "x,y]",
    "%",
]
FIELDS = {"kind": TEXTS, "size": [0, 3, 7, -2, 2**40]}
_OTHER_VALUES = ["absent", "3.0", "true", "1", "0.5", "9" * 30, "*", "') OR 1=1 --", "memo` || id:*"]


def documents(fields=FIELDS, count=60):
    """Rows with an id, a text, a date in some time zone, and the fields. A date or a field may be None."""
    pick = random.Random(7).choice
    rows = []
    for number in range(count):
        moment = pick([*MOMENTS, None])
        row = {"id": str(number), "text": pick(["disk", "disk full", "full disk disk", "full", "other"])}
        row["made"] = moment and moment.astimezone(pick(ZONES))
        rows.append(row | {name: pick([*values, None]) for name, values in fields.items()})
    return rows


def check_agreement(source, rows, fields=FIELDS, rounds=60):
    """Compare both ways with each other, and with the rows. Returns the share that the source did alone."""
    rng = random.Random(11)
    alone = found_some = 0
    for _ in range(rounds):
        given, query = _random_filters(rng, fields), rng.choice(["disk", "disk full"])
        matching = [row for row in rows if set(query.split()) & set(row["text"].split())]
        expected = {row["id"] for row in matching if _passes(row, given)}
        request = SearchRequest(query, len(rows), filters=canonical_filters(given))
        by_source = source.answer(request)
        with patch.object(source.connector, "applies_filter", return_value=False):
            by_broker = source.answer(request)
        assert set(by_source.ids) == set(by_broker.ids) == expected, given
        assert by_source.total in (None, len(expected)), given
        alone += not by_source.filtered_out
        found_some += bool(expected)
    assert found_some > rounds / 3
    return alone / rounds


def _random_filters(rng, fields):
    filters = {}
    ends = sorted(rng.sample(MOMENTS, 2))
    for name in rng.sample(["after", "before", *fields], rng.randint(1, 2)):
        if name in fields:
            held = [each for value in fields[name] for each in _elements(value)]
            filters[name] = [rng.choice(held * 4 + _OTHER_VALUES) for _ in range(rng.randint(1, 2))]
        else:
            moment = ends[name == "before"] + rng.choice([0, 0, 1, -1]) * timedelta.resolution
            filters[name] = moment.astimezone(rng.choice(ZONES))
    return filters


def _elements(value):
    return value if isinstance(value, list) else [value]


def _passes(row, filters):
    """The meaning of filters, written apart from the code that is tested."""
    for name, wanted in filters.items():
        if name == "after":
            holds = row["made"] and row["made"] >= wanted
        elif name == "before":
            holds = row["made"] and row["made"] < wanted
        else:
            holds = any(_equal(held, str(each)) for held in _elements(row[name]) for each in wanted)
        if not holds:
            return False
    return True


def _equal(held, text):
    if isinstance(held, bool):
        return text.lower() == str(held).lower()
    if isinstance(held, int | float):
        return text.lstrip("-").replace(".", "").isdigit() and float(text) == held
    return held == text

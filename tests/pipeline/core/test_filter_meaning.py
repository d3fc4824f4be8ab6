"""What filters mean."""

from datetime import UTC, datetime

import pytest

from pipeline.core.errors import InputError
from pipeline.core.filters import canonical_filters, filters_from_pairs, passes
from pipeline.core.request import Hit


@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        ({"after": "2025-03"}, True),
        ({"before": "2025-03"}, False),
        ({"after": 2025, "before": "2026"}, True),
        ({"after": "2025-03-01T00:00:00.000001"}, False),
        ({"before": "2025-03-01T00:00:00.000001"}, True),
        ({"after": "2025-03-01T02:00+02:00"}, True),
        ({"after": "2025-03-01T00:00-02:00"}, False),
    ],
)
def test_range_ends_and_time_zones(filters, expected):
    assert passes(Hit("a", date=datetime(2025, 3, 1, tzinfo=UTC)), canonical_filters(filters)) is expected
    assert not passes(Hit("undated"), canonical_filters(filters))


@pytest.mark.parametrize(
    ("held", "wanted", "expected"),
    [
        ("memo", ["pdf", "memo"], True),
        ("Memo", "memo", False),
        ("memos", "memo", False),
        (["a", "b"], "b", True),
        (3, "3.0", True),
        (0, "zero", False),
        ("3", 3.0, True),
        ("007", 7, False),
        (0.1, 0.1, True),
        (2**60 + 1, str(2**60), False),
        (True, "True", True),
        (False, False, True),
        (True, 1, False),
        (1, True, False),
        (None, "None", False),
        ({"a": 1}, "a", False),
    ],
)
def test_values(held, wanted, expected):
    assert passes(Hit("a", metadata={"f": held}), canonical_filters({"f": wanted})) is expected


@pytest.mark.parametrize(
    "filters",
    [
        "type=memo",
        {"after": "01/02/2025"},
        {"after": ""},
        {"after": None},
        {"after": "0001-01-01T00:00+05:00"},
        {"after": "2025", "before": "2025"},
        {"size": {"$gt": 3}},
        {"$or": ["a"]},
        {"type": []},
        {"type": None},
        {"type": float("nan")},
        {"type": "a\0"},
        {"": "a"},
    ],
)
def test_refuses_what_has_no_meaning(filters):
    with pytest.raises(InputError):
        canonical_filters(filters)


def test_pairs_and_canonical_filters_give_the_same_form_again():
    filters = filters_from_pairs([("type", "pdf"), ("after", "2025"), ("type", "memo")])
    assert filters == {"type": ("memo", "pdf"), "after": datetime(2025, 1, 1, tzinfo=UTC)}
    assert canonical_filters(filters) == filters
    with pytest.raises(InputError, match="twice"):
        filters_from_pairs([("after", "2025"), ("after", "2024")])

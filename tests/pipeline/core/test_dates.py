"""The forms of dates that are read, and those that are refused."""

from datetime import UTC, date, datetime

import pytest

from pipeline.core.dates import as_datetime

MIDNIGHT = datetime(2025, 3, 1, tzinfo=UTC)
FORMS = [
    "2025-03-01",
    " 2025-03 ",
    "20250301",
    20250301,
    "2025-03-01T00:00:00Z",
    "2025-02-28 19:00:00-05:00",
    "Sat, 01 Mar 2025 01:00:00 +0100",
    date(2025, 3, 1),
    datetime(2025, 3, 1),
    1740787200,
    "1740787200",
    1740787200000,
]


@pytest.mark.parametrize("given", FORMS)
def test_one_moment_in_many_forms(given):
    assert as_datetime(given) == MIDNIGHT


def test_a_year_and_a_blank():
    assert as_datetime(2025) == as_datetime("2025") == datetime(2025, 1, 1, tzinfo=UTC)
    assert as_datetime(" ") is as_datetime(float("nan")) is None


@pytest.mark.parametrize("given", ["01/02/2025", "yesterday", "2025-13-01", True, 1e30, ["2025"]])
def test_what_is_not_plainly_a_date_is_refused(given):
    with pytest.raises(ValueError):
        as_datetime(given)

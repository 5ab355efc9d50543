"""What the lower bounds in pyproject.toml are there for. `make oldest` runs these on those very versions."""

from datetime import date, datetime

from flows.terms.cron import next_slot
from flows.terms.holidays import public_holidays


def test_an_ordinary_sunday_is_no_swedish_holiday():
    found = public_holidays("SE", range(2025, 2026))
    assert date(2025, 6, 6) in found and date(2025, 2, 2) not in found


def test_a_sixth_cron_field_is_the_seconds():
    assert next_slot("0 3 * * * 30", datetime(2025, 1, 1)) == datetime(2025, 1, 1, 3, 0, 30)

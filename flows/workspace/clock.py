"""The time in the shop. SELLBY_NOW sets it, for demonstrations and tests."""

import os
import time
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

from flows.terms.settings import Settings
from flows.text.errors import InputError

NOW = "SELLBY_NOW"
_SET_AT = "SELLBY_NOW_SET_AT"  # the real time at which that clock started; a server's runs inherit it, and keep in step


def is_set() -> bool:
    return bool(os.environ.get(NOW))


def _seconds_running(written: str) -> float:
    known, _, since = os.environ.get(_SET_AT, "").partition("@")
    if known != written:
        os.environ[_SET_AT] = f"{written}@{time.time()}"
        return 0
    return time.time() - float(since)


def now_in(zone_name: str | None) -> datetime:
    """The time in a zone, or with None in this machine's."""
    zone = ZoneInfo(zone_name) if zone_name else None
    if not (written := os.environ.get(NOW)):
        return datetime.now(UTC).astimezone(zone)
    try:
        start = datetime.fromisoformat(written)
    except ValueError:
        raise InputError(
            '{now} must be a date and time, such as 2026-03-02T03:00; got "{written}".', now=NOW, written=written
        ) from None
    start = start.replace(tzinfo=start.tzinfo or zone).astimezone(UTC)
    return (start + timedelta(seconds=_seconds_running(written))).astimezone(zone)


def now(settings: Settings) -> datetime:
    return now_in(settings.timezone)


def trading_day(moment: datetime, settings: Settings) -> date:
    return (moment - timedelta(minutes=settings.day_starts_minute)).date()


def machine_zone() -> str:
    from tzlocal import get_localzone_name

    try:
        return get_localzone_name() or "UTC"
    except (KeyError, ValueError):
        raise InputError("This machine's time zone has no name. {Pass --timezone Europe/Paris}, or the like.") from None

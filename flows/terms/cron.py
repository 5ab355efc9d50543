"""The times that a cron line names, as Prefect fires it."""

import re
from datetime import UTC, datetime, timedelta

from croniter import croniter

from flows.text.messages import say

CLOCK_CHANGE = timedelta(hours=2)  # the most by which clocks go forward or back
# What Prefect's copy of croniter lacks: at random, by a hash, the nearest weekday, and Sunday as 7 before seconds.
NOT_IN_PREFECT = re.compile(r"(?i)(^| )[rh]\b|\dw\b|\blw\b|\bw\d|^(\S+ ){4}\S*7\S* ")


def as_prefect_writes(cron: str) -> str:
    """The first release took 5L for the month's last Friday, which Prefect writes L5."""
    return re.sub(r"\b(\d)[Ll]\b", r"L\1", cron)


def check_cron(cron: str) -> str:
    cron = " ".join(cron.split())
    try:
        if not croniter.is_valid(cron) or NOT_IN_PREFECT.search(cron):
            raise ValueError
        last_slot(cron, next_slot(cron, datetime.now()) + timedelta(seconds=1))
    except (ValueError, TypeError, LookupError, OverflowError):
        if as_prefect_writes(cron) != cron:
            raise ValueError(
                say('must be written "{as_prefect_writes}"', as_prefect_writes=as_prefect_writes(cron))
            ) from None
        raise ValueError(say('must be a cron line such as "0 3 * * *", which is 03:00 every day')) from None
    return cron


def _slot(cron: str, now: datetime, *, after: bool) -> datetime:
    """The next or the last time that a line names.

    As in Prefect, a time that the clocks repeat comes once, and one that they skip comes an hour later.
    """
    here, sign = now.astimezone(UTC), 1 if after else -1
    offsets = {(here + days).astimezone(now.tzinfo).utcoffset() for days in (-CLOCK_CHANGE, CLOCK_CHANGE)}
    margin = CLOCK_CHANGE if len(offsets) > 1 else timedelta(0)
    slots = croniter(cron, now.replace(tzinfo=None, microsecond=0) - sign * (margin + timedelta(seconds=1)))
    while True:
        wall = slots.get_next(datetime) if after else slots.get_prev(datetime)
        instant = wall.replace(tzinfo=now.tzinfo).astimezone(UTC)
        if instant > here if after else instant <= here:
            return instant.astimezone(now.tzinfo) if now.tzinfo else wall


def next_slot(cron: str, now: datetime) -> datetime:
    return _slot(cron, now, after=True)


def last_slot(cron: str, now: datetime) -> datetime:
    return _slot(cron, now, after=False)

"""The times that a cron line names."""

from datetime import datetime

from cronsim import CronSim, CronSimError


def _slots(cron: str, start: datetime, *, reverse: bool = False) -> CronSim:
    parts = cron.split()
    # A sixth field is the seconds. Prefect takes it last, and cronsim first.
    return CronSim(" ".join(parts[5:] + parts[:5]), start, reverse=reverse)


def check_cron(cron: str) -> str:
    try:
        next_slot(cron, datetime.now())
    except (CronSimError, StopIteration):
        raise ValueError('must be a cron line such as "0 3 * * *", which is 03:00 every day') from None
    return " ".join(cron.split())


def next_slot(cron: str, now: datetime) -> datetime:
    return next(_slots(cron, now))


def last_slot(cron: str, now: datetime) -> datetime:
    return next(_slots(cron, now, reverse=True))

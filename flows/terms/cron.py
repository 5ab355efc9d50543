"""The times that a cron line names, by the very parser with which Prefect fires it."""

import re
from datetime import UTC, datetime, timedelta
from functools import cache
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

CLOCK_CHANGE = timedelta(hours=2)  # the most by which clocks go forward or back


@cache
def _croniter() -> Any:
    """Loaded by its path: importing Prefect takes two seconds, and every command that reads sellby.toml needs this."""
    prefect = find_spec("prefect")
    assert prefect and prefect.origin
    spec = spec_from_file_location("croniter", Path(prefect.origin).parent / "_vendor" / "croniter" / "croniter.py")
    assert spec and spec.loader
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.croniter


def as_prefect_writes(cron: str) -> str:
    """The first release took 5L for the month's last Friday, which Prefect writes L5."""
    return re.sub(r"\b(\d)[Ll]\b", r"L\1", cron)


def check_cron(cron: str) -> str:
    cron = " ".join(cron.split())
    try:
        if not _croniter().is_valid(cron) or re.search(r"(?i)(^| )[rh]\b", cron):  # at random, or by a hash
            raise ValueError
        last_slot(cron, next_slot(cron, datetime.now()) + timedelta(seconds=1))
    except (ValueError, TypeError, LookupError, OverflowError):
        if as_prefect_writes(cron) != cron:
            raise ValueError(f'must be written "{as_prefect_writes(cron)}"') from None
        raise ValueError('must be a cron line such as "0 3 * * *", which is 03:00 every day') from None
    return cron


def _slot(cron: str, now: datetime, *, after: bool) -> datetime:
    """As in Prefect, a time that the clocks repeat comes once, and one that they skip comes an hour later."""
    here, sign = now.astimezone(UTC), 1 if after else -1
    offsets = {(here + days).astimezone(now.tzinfo).utcoffset() for days in (-CLOCK_CHANGE, CLOCK_CHANGE)}
    margin = CLOCK_CHANGE if len(offsets) > 1 else timedelta(0)
    slots = _croniter()(cron, now.replace(tzinfo=None, microsecond=0) - sign * (margin + timedelta(seconds=1)))
    while True:
        wall = slots.get_next(datetime) if after else slots.get_prev(datetime)
        instant = wall.replace(tzinfo=now.tzinfo).astimezone(UTC)
        if instant > here if after else instant <= here:
            return instant.astimezone(now.tzinfo) if now.tzinfo else wall


def next_slot(cron: str, now: datetime) -> datetime:
    return _slot(cron, now, after=True)


def last_slot(cron: str, now: datetime) -> datetime:
    return _slot(cron, now, after=False)

"""Each check takes a value from a flag, TOML or Python. It gives the value tidied, or raises ValueError with what
the value must be.
"""

import math
import re
from collections.abc import Callable, Mapping
from datetime import date, datetime, time
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, cast

from flows.ingest.options import ROLES
from flows.terms.cron import check_cron
from flows.terms.cycles import WEEKDAYS, parse_clock, parse_cycle, weekday_named
from flows.text.messages import say

if TYPE_CHECKING:
    from pandas import DataFrame

SheetSource: TypeAlias = "Path | DataFrame"


def _several(value: object) -> list[object]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _as_float(value: object) -> float:
    if isinstance(value, bool):
        return math.nan
    try:
        return float(cast(float, value))
    except (TypeError, ValueError):
        return math.nan


def number(low: float = -math.inf, high: float = math.inf, *, whole: bool = False) -> Callable[[object], float]:
    allowed = say("a whole number") if whole else say("a number")
    if high < math.inf:
        allowed = say("{number} from {low:g} to {high:g}", number=allowed, low=low, high=high)
    elif low > -math.inf:
        allowed = say("{number}, {low:g} or more", number=allowed, low=low)

    def check(value: object) -> float:
        found = _as_float(value)
        if not (math.isfinite(found) and low <= found <= high) or (whole and found % 1):
            raise ValueError(say("must be {allowed}", allowed=allowed))
        return int(found) if whole else found

    return check


def numbers(low: float, *, whole: bool = False) -> Callable[[object], tuple[float, ...]]:
    def check(value: object) -> tuple[float, ...]:
        if isinstance(value, str):
            if re.fullmatch(r"\s*0,\d+\s*", value) and not whole:
                raise ValueError(say("needs a decimal point, since a comma separates the values of a list"))
            value = re.split(r"[,;\s]+", value.strip(" []"))
        return tuple(map(number(low, whole=whole), _several(value)))

    return check


def choice(*allowed: str) -> Callable[[object], str]:
    def check(value: object) -> str:
        if value not in allowed:
            raise ValueError(say("must be one of {allowed}", allowed=", ".join(allowed)))
        return str(value)

    return check


def text(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError(say("must be text"))
    return str(value)


def texts(value: object) -> tuple[str, ...]:
    return tuple(map(text, _several(value)))


def switch(value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError(say("must be true or false"))
    return value


def day(value: object) -> date:
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    try:
        return date.fromisoformat(cast(str, value))
    except (TypeError, ValueError):
        raise ValueError(say("must be a date such as 2025-03-31")) from None


def time_of_day(value: object) -> time:
    minute = parse_clock(str(value))
    if minute is None:
        raise ValueError(say("must be a time such as 04:00"))
    return time(*divmod(minute, 60))


def mail_address(value: object) -> str:
    """One plain address, so that nothing else can ride into a mail's header with it."""
    if not re.fullmatch(
        r"[A-Za-z0-9.!#$%&'*+/=?^_`{|}~-]+@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*", written := text(value).strip()
    ):
        raise ValueError(say("must be one mail address, such as orders@example.com"))
    return written


def mail_server(value: object) -> str:
    found = re.fullmatch(r"(\[[0-9a-fA-F:]+\]|[A-Za-z0-9.-]+)(?::([0-9]{1,5}))?", written := text(value).strip())
    if not found or not 0 < int(found[2] or 1) < 2**16:
        raise ValueError(say("must be a server's name and perhaps its port, such as smtp.example.com:587"))
    return written


def columns(value: object) -> dict[str, str]:
    pairs = value.items() if isinstance(value, Mapping) else [entry.partition("=")[::2] for entry in texts(value)]
    if any(role not in ROLES or not header for role, header in pairs):
        raise ValueError(say("must be ROLE=HEADER, where the role is one of {roles}", roles=", ".join(ROLES)))
    return {role: text(header) for role, header in pairs}


def cycle(value: object) -> str:
    return parse_cycle(text(value)).name


def periods(value: object) -> str:
    if not isinstance(value, list | tuple):
        return str(value)
    if len(value) == 1:
        return f"{value[0]},"  # without the comma, one cut point would pass for a count
    return ",".join(map(str, value))


def day_count(low: int, high: int) -> Callable[[object], int]:
    """A whole number, which a sheet may give as "3 days", "3d" or "2 weeks"."""

    def check(value: object) -> int:
        if isinstance(value, str) and (found := re.fullmatch(r"(\d+) ?(d|days?|weeks?)", value.strip().lower())):
            value = int(found[1]) * (7 if found[2].startswith("week") else 1)
        return int(number(low, high, whole=True)(value))

    return check


def weekdays(value: object) -> tuple[str, ...]:
    """Names or runs of them, such as mon,thu or Tuesday-Saturday, as their first three letters in the week's order."""
    found: set[int] = set()
    written = re.sub(r"\s*(?:[-–]|\bto\b)\s*", "-", " ".join(texts(value)).lower())
    for part in re.findall(r"[^,;/&+\s]+", written.replace(" and ", " ")) or [""]:
        ends = [weekday_named(name.rstrip(".")) for name in part.split("-")]
        if len(known := [end for end in ends if end is not None]) != len(ends) or len(ends) > 2:
            raise ValueError(say("must be weekdays such as mon,thu or tue-sat"))
        found |= {(known[0] + days) % 7 for days in range((known[-1] - known[0]) % 7 + 1)}
    return tuple(WEEKDAYS[day][:3] for day in sorted(found))


def sheet(value: object) -> SheetSource:
    """A path, or from Python a DataFrame."""
    return value if hasattr(value, "columns") or isinstance(value, Path) else Path(text(value))


def sheets(value: object) -> "tuple[SheetSource, ...]":
    return tuple(map(sheet, _several(value)))


def time_zone(value: object) -> str:
    from zoneinfo import ZoneInfo

    try:
        return ZoneInfo(text(value)).key
    except (KeyError, ValueError, OSError):
        raise ValueError(say("must be a time zone such as Europe/Paris")) from None


def cron(value: object) -> str:
    return check_cron(text(value))


def currency(value: object) -> str:
    from babel.numbers import is_currency  # slow to import, and --help must be quick

    if not is_currency(code := text(value).strip().upper()):
        raise ValueError(say("must be a currency's code, such as EUR, GBP or USD"))
    return code

"""Calendar dates as people write them, and the one order of day and month that a file uses."""

import re
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from functools import lru_cache

from flows.ingest.problems import NeedsOption, one_of
from flows.ingest.values.clocks import is_unix_time, split_stamp
from flows.ingest.vocabulary import calendar_names, words
from flows.text.messages import Message, say

ORDERS = ("dmy", "mdy", "ymd")
_ANY = "any"  # the key for a date that reads the same in every order
_FILLERS = words.Words("in_dates")
_EXCEL_EPOCH = date(1899, 12, 30)
_SERIALS = range(25_569, 73_051)  # 1970 to 2099


def _date(year: str, month: str | int, day: str) -> date | None:
    if len(year) not in (2, 4) or len(day) > 2 or len(str(month)) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    try:
        return date(century + int(year), int(month), int(day))
    except ValueError:
        return None


def _candidates(text: str) -> dict[str, date | None]:
    if len(text) > 60 or text.lstrip().startswith("-"):
        return {}
    found = words.tokens(text.lower())
    numbers = [token for token in found if token.isdecimal()]
    names = [token.removeprefix("日") for token in found if not token.isdecimal() and token not in _FILLERS]
    if not 0 < len(numbers) <= 3 or (names and len(numbers) == 1 and len(numbers[0]) != 4):
        return {}
    if len(numbers) == 3:  # so "mar" is Tuesday, not March
        names = [name for name in names if name not in calendar_names.weekdays()]
    if any(name not in calendar_names.months() and name not in calendar_names.weekdays() for name in names):
        return {}
    if months := [calendar_names.months()[name] for name in names if name in calendar_names.months()]:
        if len(numbers) == 2:
            day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
            return {_ANY: _date(year, months[-1], day)}
        return {_ANY: _date(numbers[0], months[-1], "1")} if [len(number) for number in numbers] == [4] else {}
    if len(numbers) == 3 and not re.search(r"[0-9],[0-9]|[$€£:]", text):
        first, second, third = numbers
        if len(first) == 4:
            return {_ANY: _date(first, second, third)}
        return {
            "dmy": _date(third, second, first),
            "mdy": _date(third, first, second),
            "ymd": _date(first, second, third),
        }
    text = text.strip().rstrip("tT")
    if match := re.fullmatch(r"([12][0-9]{3})[-/]([0-9]{2})", text):
        return {_ANY: _date(match[1], match[2], "1")}
    if match := re.fullmatch(r"([0-9]{1,2})[-/]([12][0-9]{3})", text):
        return {_ANY: _date(match[2], match[1], "1")}
    if match := re.fullmatch(r"([12][0-9]{3})([0-9]{2})([0-9]{2})(?:\.0)?", text):
        return {_ANY: _date(*match.groups())}
    if re.fullmatch(r"[0-9]{5}", text) and int(text) in _SERIALS:
        return {_ANY: _EXCEL_EPOCH + timedelta(int(text))}
    return {}


@lru_cache(maxsize=2**16)
def readings(text: str) -> Mapping[str, date]:
    """Every date that a text without a time could be, by order."""
    return {order: day for order, day in _candidates(text).items() if day is not None}


def parse_date(text: str, order: str | None) -> date | None:
    """The date in a text without a time, or None if it is none in this order."""
    found = readings(text)
    return found.get(_ANY) or found.get(order or "")


def is_whole_month(text: str) -> bool:
    """Whether a date names only a month, like "Jan 2025" or 2025-01."""
    numbers = [token for token in words.tokens(text) if token.isdecimal()]
    if not readings(text) or not any(len(number) == 4 for number in numbers):
        return False
    return (
        len(numbers) + any(token.isalpha() and token in calendar_names.months() for token in words.tokens(text.lower()))
        == 2
    )


@lru_cache(maxsize=2**16)
def looks_like_date(text: str, *, bare_numbers: bool = False) -> bool:
    """Whether a cell could be a date. A bare number (45672, 20250115) counts only if asked for."""
    if len(text) < 5 or (not bare_numbers and re.fullmatch(r"[0-9]*[.,]?[0-9]*", text.strip())):
        return False
    return not is_unix_time(text) and bool(readings(split_stamp(text)[0]))


def in_plain_months(text: str, locale: str) -> str:
    """A date's text, with a month in English where another language has its name for another: "lip" is June in Croatian
    alone.
    """
    own, usual = calendar_names.months_of(locale), calendar_names.months()

    def plain(found: re.Match[str]) -> str:
        month = own.get(name := words.fold(found[0]))
        return f"{date(2000, month, 1):%b}" if month and month != usual[name] else found[0]

    return re.sub(r"[^\W\d_]+", plain, text)


def _span(days: Iterable[date]) -> int:
    ordinals = [day.toordinal() for day in days]
    return max(ordinals) - min(ordinals)


def followed_order(order: str | None) -> Message:
    """The warning for a file that takes its order of dates from the others."""
    return say("Dates that could be read two ways follow the other files' order, {order}.", order=order)


def decide_order(place: str, texts: Iterable[str], stated: str | None, warnings: list[Message]) -> str | None:
    """The order of day, month and year, from all of a file's distinct dates. None if no date depends on it."""
    distinct = {text.strip(" ,"): readings(text) for text in texts}
    open_ = {text: found for text, found in distinct.items() if found and _ANY not in found}
    if not open_:
        return None
    if stated:
        return stated
    valid = {order: [found[order] for found in open_.values() if order in found] for order in ORDERS}
    # Most dates with two-digit years also pass as year-first, but read wrongly they scatter over decades.
    others = max(valid["dmy"], valid["mdy"], key=len)
    if valid["ymd"] and others and len(valid["ymd"]) <= len(others) and _span(valid["ymd"]) >= _span(others):
        valid["ymd"] = []
    if others and len(others) < len(valid["ymd"]) and _span(valid["ymd"]) > 4 * max(_span(others), 366):
        valid["ymd"] = []
    best, rival = sorted(ORDERS, key=lambda order: -len(valid[order]))[:2]
    for_best = [text for text, found in open_.items() if best in found and rival not in found]
    for_rival = [text for text, found in open_.items() if rival in found and best not in found] if valid[rival] else []
    if for_rival and len(for_rival) * 4 > len(for_best):
        raise NeedsOption(
            say(
                "{place}: the dates mix two orders, as in {for_best:quoted} and {for_rival:quoted}. Correct them, or"
                " {pass --date-order $best or --date-order $rival} to find the rows at fault.",
                place=place,
                for_best=for_best[0],
                for_rival=for_rival[0],
                best=best,
                rival=rival,
            ),
            "date_order",
        )
    differing = [text for text, found in open_.items() if {best, rival} <= found.keys() and found[best] != found[rival]]
    # One mistyped date must not turn a run of days into a run of months.
    lone_witness = len(for_best) == 1 and len(differing) > 2 and _span(valid[best]) > 10 * _span(valid[rival] or others)
    if valid[rival] and differing and (not for_best or lone_witness):
        if (best, rival) == ("dmy", "mdy") and all(text.count(".") >= 2 for text in open_) and not lone_witness:
            warnings.append(
                say(
                    "{place}: dates such as {differing:quoted} were read day first, as is usual with dots. If the"
                    " month comes first, {pass --date-order mdy}.",
                    place=place,
                    differing=differing[0],
                )
            )
            return best
        one, other = (f"{day.day} {day:%B %Y}" for day in (open_[differing[0]][best], open_[differing[0]][rival]))
        raise NeedsOption(
            say(
                "{place}: the date {differing:quoted} could be {one} or {other}, and the other dates do not settle it."
                " {Pass --date-order $best or --date-order $rival}.",
                place=place,
                differing=differing[0],
                one=one,
                other=other,
                best=best,
                rival=rival,
            ),
            "date_order",
            choices=one_of("date_order", *sorted((best, rival), key=lambda order: _span(valid[order]))),
        )
    _refuse_half_converted(place, [found[_ANY] for found in distinct.values() if _ANY in found], valid[best])
    return best


def _refuse_half_converted(place: str, settled: list[date], written: list[date]) -> None:
    """Excel, opening another country's dates, swaps day and month where it can and leaves the rest as text."""
    if len(settled) < 2 or any(day.day > 12 for day in settled) or any(day.day <= 12 for day in written):
        return
    swapped = [date(day.year, day.day, day.month) for day in settled]
    if _span(swapped + written) + 60 < _span(settled + written):
        raise NeedsOption(
            say(
                "{place}: a spreadsheet seems to have swapped day and month in the dates up to the 12th, and left the"
                " later ones as text. Use the till's own export without saving it again, or {pass --date-order} if the"
                " dates are right.",
                place=place,
            ),
            "date_order",
        )

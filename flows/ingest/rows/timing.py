"""When each sale happened: its trading day and its time, with stray years caught."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from flows.ingest import size_limits
from flows.ingest.formats.grid import Array, Column, Mask, tally
from flows.ingest.layout.text_table import TextTable
from flows.ingest.values.clocks import DAY_SECONDS, UNREADABLE, UNTIMED, clock_seconds, is_utc
from flows.ingest.values.dates import is_whole_month, parse_date, readings
from flows.ingest.vocabulary import words
from flows.text.errors import InputError
from flows.text.messages import Message, say

NO_DAY = np.iinfo(np.int32).min
_EPOCH = date(1970, 1, 1).toordinal()
_LAST_DAY = date(2099, 12, 31).toordinal() - _EPOCH
_STRAY_GAP_DAYS = 366  # a shop that opens one week a year has shorter gaps
_ODD_GAP_DAYS = 120
_FAR_DAYS = 3653
_STRAY_DAYS = 3
_STRAY_SHARE = 0.05


@dataclass(frozen=True)
class Timing:
    """A day (counted from 1970, or NO_DAY) and a time (seconds, UNTIMED or UNREADABLE) for each cell of ``dates``."""

    dates: Column
    clocks: Column
    order: str | None
    days: Array
    seconds: Array

    @property
    def unreadable_times(self) -> Mask:
        """The rows where something other than a time stands in the time's place."""
        return self.seconds == UNREADABLE

    def date_problem(self, row: int) -> Message:
        """Why a date could not be read."""
        text = self.dates.at(row)
        if not text.strip():
            return say("the date is empty")
        if is_whole_month(text):
            return say("date {text:quoted} is a whole month, among single days", text=text)
        if readings(f"{text} 2024") and not readings(text):
            return say("date {text:quoted} has no year", text=text)
        if readings(text):
            return say("date {text:quoted} is not a date in the order {order}", text=text, order=self.order)
        return say("date {text:quoted} is not a date", text=text)

    def time_problem(self, row: int) -> Message:
        """Why a time could not be read."""
        return say("time {at:quoted} is not a time of day", at=self.clocks.at(row))

    def stray_problem(self, row: int) -> Message:
        """Why a readable date is not believed."""
        return say("date {at:quoted} is far from all the others, so its year may be mistyped", at=self.dates.at(row))


def day_number(text: str, order: str | None) -> int:
    """Days since 1970, or NO_DAY."""
    day = parse_date(text, order)
    return NO_DAY if day is None else day.toordinal() - _EPOCH


def read_timing(table: TextTable, order: str | None) -> Timing:
    """Parse the dates and times. A time column wins over a time in the date column."""
    clocks = table.column("time") or table.clocks
    seconds = clocks.each(clock_seconds, np.int32)
    if clocks is not table.clocks and (untimed := seconds == UNTIMED).any():
        beside_date = table.clocks.each(clock_seconds, np.int32)
        seconds = np.where(untimed & (beside_date > 0), beside_date, seconds)
    days = np.array([day_number(text, order) for text in table.dates.values], np.int32)
    months = np.array([is_whole_month(text) for text in table.dates.values])
    if (days[~months] != NO_DAY).any():  # among days, "Jan 2025" is a heading or a subtotal, not the 1st
        days[months] = NO_DAY
    timing = Timing(table.dates, clocks, order, table.dates.spread(days), seconds)
    _to_the_shops_clock(table, timing)
    return timing


def _to_the_shops_clock(table: TextTable, timing: Timing) -> None:
    """Convert the times that are marked as UTC, or stand under a header that says so. Bare dates stay as they are."""
    headers = [words.tokens(table.header(role)) for role in ("date", "time") if role in table.layout.roles]
    by_header = any(
        {"utc", "gmt"} & set(found) and not any(word.strip("0").isdecimal() for word in found) for found in headers
    )
    if not (timing.seconds > 0).any() or not (by_header or any(map(is_utc, timing.clocks.values))):
        return
    timed = (timing.seconds >= 0) & (timing.days > 0) & (timing.days <= _LAST_DAY)
    rows = timed & (by_header | timing.clocks.each(is_utc))
    if table.options.timezone is None:
        if rows.sum() == timed.sum():  # else they are London's winter
            table.warn(
                say(
                    "the times are in UTC and were kept as written. If the shop's clock differs,"
                    " {pass --timezone Europe/Paris}, or the like."
                )
            )
        return
    moments = pd.to_datetime(
        timing.days[rows].astype(np.int64) * DAY_SECONDS + timing.seconds[rows], unit="s", utc=True
    )
    local = moments.tz_convert(table.options.timezone).tz_localize(None).as_unit("s").asi8
    timing.days[rows], timing.seconds[rows] = np.divmod(local, DAY_SECONDS)
    if (local != moments.as_unit("s").asi8).any():
        table.warn(say("the times are in UTC, and were converted to {timezone}.", timezone=table.options.timezone))


def find_strays(table: TextTable, days: Array, live: Mask) -> Mask:
    """Rows whose date is in an unbelievable year, or among a few that lie over a year from all the rest."""
    impossible = live & ((days <= 0) | (days > _LAST_DAY))  # 1 January 1970 is what a missing timestamp becomes
    counts = tally(days if live.all() and not impossible.any() else days[live & ~impossible], _LAST_DAY + 1)
    present = np.flatnonzero(counts)
    if not len(present):
        return impossible
    stray_days = []
    for gap in (_STRAY_GAP_DAYS, _ODD_GAP_DAYS):
        groups = np.split(present, np.flatnonzero(np.diff(present) > gap) + 1)
        main = max(groups, key=lambda group: (len(group), counts[group].sum()))
        for group in groups:
            far = abs(int(group[0]) - int(main[0])) > _FAR_DAYS
            few = counts[group].sum() <= _STRAY_SHARE * counts.sum() or (len(group) == 1 and len(main) > 1)
            if group is main or (len(group) > max(_STRAY_DAYS, len(main) / 50) and not (far and few)):
                continue
            if (gap == _STRAY_GAP_DAYS and (few or far)) or (few and _is_a_year_out(days[live], group)):
                stray_days += group.tolist()
            elif few and group[0] not in stray_days and group[-1] == present[-1]:
                table.warn(
                    say(
                        "the last sales, on {first}, come months after all the rest.",
                        first=np.datetime64(int(group[-1]), "D"),
                    )
                )
        present = np.setdiff1d(present, stray_days)
    return impossible | np.isin(days, stray_days) if stray_days else impossible


def _is_a_year_out(days: Array, group: Array) -> bool:
    """Whether some days would fit between the rows around them in another year, as a new season's would not."""
    odd = np.isin(days, group)
    rows, others = np.flatnonzero(odd), np.flatnonzero(~odd)
    after = np.searchsorted(others, rows)
    if after.min() == 0 or after.max() == len(others):
        return False
    around = days[others[after - 1]], days[others[after]]
    return all(bool((np.abs(np.abs(days[rows] - beside) - 365) <= 7).all()) for beside in around)


def trading_days(table: TextTable, days: Array, seconds: Array) -> tuple[Array, Array]:
    """Days and times of usable rows, with the small hours moved to the day before where the user asks for that."""
    timed = seconds > 0
    if not timed.any():  # daily totals stamped 00:00
        return days, np.full(len(days), UNTIMED, np.int32)
    if table.origin.format != "csv" and table.column("time") is None and timed.mean() >= 0.5:
        seconds = np.maximum(seconds, 0)  # a workbook stores a sale at midnight as a bare date
    starts = table.options.day_starts.hour * 3600 + table.options.day_starts.minute * 60
    shift = ((seconds >= 0) & (seconds < starts)).astype(np.int8) - (seconds >= DAY_SECONDS + starts)
    if shift.any():
        return days - shift, seconds + shift * np.int32(DAY_SECONDS)
    return days, seconds


def check_span(place: str, first: int, last: int) -> None:
    """Refuse a history too long to be real."""
    if last - first > size_limits.SPAN_YEARS * 365.25:
        raise InputError(
            "{place}: the dates run from {first} to {last}, past the limit of {span_years} years."
            " Correct the years, or leave out the oldest sales.",
            place=place,
            first=np.datetime64(first, "D"),
            last=np.datetime64(last, "D"),
            span_years=size_limits.SPAN_YEARS,
        )

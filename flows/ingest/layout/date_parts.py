"""Dates that come in parts: columns for year, month and day, or days of a month that a title or the sheet names."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from flows.ingest.formats.grid import Body, Column, Grid, Request
from flows.ingest.layout.tables import CANDIDATE_ROWS, Row, cell, filled_rows
from flows.ingest.values.dates import is_whole_month, looks_like_date, parse_date
from flows.ingest.vocabulary import calendar_names, meanings, words
from flows.text.messages import Message, say

_YEAR, _MONTH, _DAY = ([*map(words.fold, words.written(part))] for part in ("year", "month", "day"))
_SHORTEST_MONTH = 28


def _day(text: str) -> int | None:
    match = re.fullmatch(r"([0-9]{1,2})(?:\.0?|st|nd|rd|th|er)?", text.strip())
    return int(match[1]) if match else None


def _month_named(text: str) -> str | None:
    """The one month in a title such as "Sales, March 2025", as 2025-03."""
    if is_whole_month(text) and (first := parse_date(text, None)):
        return f"{first:%Y-%m}"
    found = words.tokens(text)
    if not any(len(word) == 4 and word.isdecimal() for word in found):
        return None
    months = [calendar_names.months()[word] for word in found if word in calendar_names.months()]
    numbers = [word for word in found if word.isdecimal()]
    if len(months) == 1 and [len(number) for number in numbers] == [4]:
        return f"{numbers[0]}-{months[0]:02}"
    return None


def _joined(day: str, *rest: str) -> str:
    """A date from a day and either a whole month, or a year and a month. A label such as "Total" stays a label."""
    if _day(day) is None:
        return day if day.strip() else next(filter(meanings.mentions_total, rest), "")
    if len(rest) == 1:
        return f"{_month_named(rest[0]) or '?'}-{_day(day):02}"
    year, month = (text.strip().removesuffix(".0") or "?" for text in rest)
    century = "20" if len(year) == 2 else ""
    return f"{century}{year}-{calendar_names.months().get(words.fold(month), month):0>2}-{_day(day):02}"


class _Joined:
    """A grid whose column of days, or else whose header row of days, holds whole dates."""

    def __init__(self, grid: Grid, header: int, parts: list[int], month: tuple[str, ...], note: Message) -> None:
        self._grid, self._parts, self._month = grid, parts, month
        self.origin = replace(
            grid.origin, warnings=(*grid.origin.warnings, say("{place}: {note}.", place=grid.origin.place, note=note))
        )
        self.head = [list(row) for row in grid.head]
        if not parts:
            self.head[header] = [_joined(text, *month) for text in self.head[header]]
            return
        for row in self.head[header + 1 :]:
            if parts[0] < len(row):
                row[parts[0]] = _joined(*(cell(row, part) for part in parts), *month)

    def load(self, request: Request) -> Body:
        """Read the requested columns to the last row."""
        if request.stamp is None or request.stamp not in self._parts[:1]:
            return self._grid.load(request)
        body = self._grid.load(replace(request, singles=sorted({*request.singles, *self._parts}), stamp=None))
        columns = [body.singles[part] for part in self._parts]
        codes = np.zeros(body.length, np.int64)
        for column in columns:
            codes, distinct = pd.factorize(codes * len(column.values) + column.codes)
        examples = np.zeros(len(distinct), np.intp)
        examples[codes] = np.arange(body.length)
        texts = [_joined(*(column.at(row) for column in columns), *self._month) for row in examples.tolist()]
        singles = {index: body.singles[index] for index in request.singles}
        return replace(body, singles=singles, stamp=(Column.of(codes, texts), Column.constant("", body.length)))


def with_whole_dates(grid: Grid) -> Grid:
    """The grid with the parts of its dates joined, or as it is if they are not in parts."""
    rows = filled_rows(grid)
    for position, (index, header) in enumerate(rows[:CANDIDATE_ROWS]):
        labels = [words.fold(text) for text in header[:200]]
        days = [labels.index(word) for word in _DAY if word in labels]
        numbers = [day for text in header[:200] if (day := _day(text)) is not None]
        across = numbers[:_SHORTEST_MONTH] == list(range(1, _SHORTEST_MONTH + 1))
        if not (days or across):
            continue
        below = [row for _, row in rows[position + 1 :]]
        if _has_dates(header, below[:30]):
            return grid
        titles = [grid.origin.sheet or "", *(text for _, row in rows[:position] for text in row)]
        months = tuple({month for title in titles if (month := _month_named(title))})
        note = say(
            "the days were taken for those of {months}, which the sheet's name or title gives", months="".join(months)
        )
        if across and len(months) == 1:
            return _Joined(grid, index, [], months, note)
        day = next((column for column in days if _holds_days(below, column)), None)
        if day is None:
            continue
        if parts := _other_parts(labels, below, day):
            named = ", ".join(f'"{header[part].strip()}"' for part in (*parts, day))
            return _Joined(grid, index, [day, *parts], (), say("the dates were put together from {named}", named=named))
        if len(months) == 1 and set(labels).isdisjoint(_MONTH):
            return _Joined(grid, index, [day], months, note)
    return grid


def _has_dates(header: Row, below: list[Row]) -> bool:
    for column in range(min(len(header), 200)):
        bare = meanings.is_for(header[column], "date")
        texts = [text for row in below if (text := cell(row, column)).strip()]
        if (
            sum(looks_like_date(text, bare_numbers=bare) and not is_whole_month(text) for text in texts)
            > len(texts) / 2
        ):
            return True
    return False


def _holds_days(below: list[Row], column: int) -> bool:
    days = [_day(text) for row in below if (text := cell(row, column)).strip()]
    return sum(day is not None and 1 <= day <= 31 for day in days) > len(days) / 2


def _other_parts(labels: list[str], below: list[Row], day: int) -> list[int]:
    """The columns of the year and the month, or the one that holds both."""
    year, month = (next((labels.index(word) for word in part if word in labels), None) for part in (_YEAR, _MONTH))
    if month is None:
        return []
    dated = [(cell(row, month), number) for row in below if (number := _day(cell(row, day))) is not None]
    if len({text for text, _ in dated}) > 1 and max(number for _, number in dated) <= 7:  # days of the week
        return []
    return [month] if _month_named(dated[0][0]) else [] if year is None else [year, month]

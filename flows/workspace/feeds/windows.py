"""A query's result is the whole truth from its first day on, until it is asked again."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime

import numpy as np

from flows.history.calendar.trading import UNTIMED_CLOSING
from flows.ingest.reader import SourceSales
from flows.ingest.rows.table_sales import TableSales
from flows.terms.cycles import day_number, trading_minute
from flows.terms.settings import Settings
from flows.workspace.clock import trading_day
from flows.workspace.sales.files import IN_USE, SalesFile

OPEN_ENDED = date.max


def last_days(files: Sequence[SalesFile]) -> dict[str, date]:
    """For each query's file in use, by id: the last day on which it still counts.

    That is the first day of any later one's, which a time zone may have cut short. So a voided sale goes too.
    """
    found, later = {}, dict[str, date]()
    for file in reversed(files):
        if file.since and file.state == IN_USE:
            found[file.id] = later.get(file.feed, OPEN_ENDED)
            later[file.feed] = min(found[file.id], date.fromisoformat(file.since))
    return found


def _last_whole_day(table: TableSales, fetched: datetime, settings: Settings) -> int:
    """The day of the fetch is whole once it is as late as any earlier day's last sale."""
    today, lines = day_number(trading_day(fetched, settings)), table.lines
    seconds = lines.second[(lines.day < today) & (lines.second >= 0)]
    closing = int(np.max(seconds)) // 60 if len(seconds) else UNTIMED_CLOSING
    return (
        today if trading_minute(fetched.hour * 60 + fetched.minute, settings.day_starts_minute) > closing else today - 1
    )


def up_to(part: SourceSales, file: SalesFile, last_day: date, settings: Settings) -> SourceSales:
    """A query's sales, without the days that were asked for again, or a day that was still under way."""

    def trimmed(table: TableSales) -> TableSales:
        whole = _last_whole_day(table, datetime.fromisoformat(file.added), settings)
        table = table.without(table.lines.day > day_number(last_day), "fetched again later")
        return table.without(table.lines.day > whole, "of a day that was not over")

    return replace(part, files=tuple(tuple(map(trimmed, tables)) for tables in part.files))

"""One store's sheet for one day, as it is printed and as the notice words it."""

from datetime import date
from typing import NamedTuple

from flows.reports.words import columns
from flows.text.phrases import amount, counted, in_store, long_date, short_date
from flows.text.wording import PAGES
from flows.workspace.ledger.diary import Order
from flows.workspace.week.lines import Line
from flows.workspace.week.rounds import Due, due_of, rounds_on
from flows.workspace.week.week import Week, ruling


class DaySheet(NamedTuple):
    store: str
    day: date
    is_closed: bool
    arriving: list[tuple[str, Line | None]]  # goods that keep are listed every day, since they are counted every night
    to_order: list[Line]
    rounds: dict[str, list[Due]]
    dropped: list[Order]  # pre-orders that are not made, since the store or the item is closed
    preorders: list[Order]  # to be collected on this day
    called_off: list[Line]

    @property
    def lines(self) -> list[Line]:
        return [line for _, line in self.arriving if line] + self.to_order


def day_sheet(week: Week, store: str, day: date, day_starts: int) -> DaySheet:
    arriving, to_order, is_closed = [], [], (store, day) in week.closed
    for item, days in week.stores.get(store, {}).items():
        line, current = days.get(day), ruling(days, day)
        is_stocked = any(each and (each.quantity or each.is_changed or due_of(each)) for each in (line, current))
        if (is_stocked or any(each.keeps for each in days.values())) and (line or not is_closed):
            arriving.append((item, line))
        to_order += [each for each in days.values() if each.order_date == day < each.day and each.quantity]
    dropped = [order for name, when, order in week.dropped if (name[0], when) == (store, day)]
    preorders = [order for name, when, order in week.preorders if (name[0], when) == (store, day)]
    called_off = [line for line in week.called_off if (line.store, line.day) == (store, day)]
    rounds = rounds_on(week, store, day, day_starts)
    return DaySheet(store, day, is_closed, arriving, to_order, rounds, dropped, preorders, called_off)


def _remarks(line: Line) -> list[str]:
    said = [f"Includes {amount(line.preordered)} pre-ordered."] if line.preordered else []
    return (
        said
        + ["Changed by hand."] * line.is_changed
        + ["Short."] * (line.quantity < line.wanted)
        + ["Out of date."] * line.is_outdated
    )


def _as_text(sheet: DaySheet, most: int) -> str:
    parts, arriving = [in_store(sheet.store, long_date(sheet.day))], [line for _, line in sheet.arriving if line]
    if sheet.is_closed:
        parts.append("Closed.")
    if arriving:
        rows = [["Item", "Stock", "Then"]]
        for line in arriving[:most]:
            caution = [] if line.keeps or not line.remarks else [PAGES.worded(line.remarks)]
            first, *more = [*_remarks(line), *caution, *(rule for due in due_of(line) for rule in due.rules)] or [""]
            rows += [[line.item, amount(line.quantity), first], *(["", "", each] for each in more)]
        parts.append(columns(rows, left=(0, 2)))
    if to_order := sheet.to_order[: max(most - len(arriving), 0)]:
        rows = [
            [line.item, amount(line.quantity), " ".join([f"For {short_date(line.day)}.", *_remarks(line)])]
            for line in to_order
        ]
        parts.append(columns([["To order", "Order", ""], *rows], left=(0, 2)))
    parts += [
        f"Not made, since it is closed: {amount(order.quantity)} {order.item} pre-ordered." for order in sheet.dropped
    ]
    return "\n".join(parts)


def as_text(week: Week, first: date, day_starts: int, most: int) -> str:
    """Each store's sheets from the day `first` to the next on which it has work, with at most so many lines in all."""
    parts = []
    for store in week.stores:
        for day in (day for day in week.days if day >= first):
            sheet = day_sheet(week, store, day, day_starts)
            if most > 0 and (sheet.lines or (sheet.is_closed and day == first)):
                parts.append(_as_text(sheet, most))
            if sheet.lines:
                most -= len(sheet.lines)
                break
    return "\n\n".join([*parts, *([f"...and {counted(-most, 'more item')}."] if most < 0 else [])])

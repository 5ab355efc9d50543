"""The user's closures, promotions and events, and the country's public holidays."""

from dataclasses import dataclass, field
from datetime import date

from flows.ingest.options import ReadOptions
from flows.ingest.sheets import read_sheet
from flows.terms.checks import SheetSource
from flows.text.errors import InputError
from flows.text.messages import Message
from flows.text.names import name_key

COLUMNS = {
    "date": ("start", "from", "first day", "start date", "day"),
    "end": ("to", "until", "last day", "end date"),
    "kind": ("type",),
    "name": ("event", "description"),
    "factor": ("multiplier",),
    "store": ("shop", "location"),
    "item": ("product",),
}
KINDS = {"closed": "closed", "closure": "closed", "promotion": "promotion", "promo": "promotion"}
KINDS |= {"event": "event", "holiday": "holiday"}
MOST_FACTOR = 100  # more is a percentage, written by mistake


@dataclass(frozen=True)
class CalendarRow:
    """A closure, event or promotion. With no store, or no item, it holds for all."""

    place: str
    first: date
    last: date
    kind: str
    name: str
    factor: float | None
    store: str | None
    item: str | None
    label: str = field(default="", compare=False)  # the name as it was written


@dataclass(frozen=True)
class CalendarSheet:
    rows: tuple[CalendarRow, ...] = ()
    warnings: tuple[Message, ...] = ()


def read_calendar(source: "SheetSource | None", options: ReadOptions) -> CalendarSheet:
    if source is None:
        return CalendarSheet()
    sheet = read_sheet(source, known=COLUMNS, required=["date"], options=options)
    dates = zip(sheet.dates("date"), sheet.dates("end"), strict=True)
    words = zip(*map(sheet.text, ("kind", "name", "store", "item")), strict=True)
    rows = []
    for number, (first, last), factor, (written, name, store, item) in zip(
        sheet.rows, dates, sheet.numbers("factor"), words, strict=True
    ):
        place = f"{sheet.name}, row {number}"
        kind = KINDS.get(name_key(written)) if written else KINDS.get(name_key(name or ""), "event")
        if first is None or (last and last < first):
            raise InputError("{place}: the date is missing, or after the end. Correct it.", place=place)
        if kind is None:
            raise InputError(
                '{place}: kind "{written}" is not known. Write closed, promotion, event or holiday.',
                place=place,
                written=written,
            )
        if factor is not None and not 0 <= factor <= MOST_FACTOR:
            raise InputError(
                "{place}: factor must be from 0 to {most_factor} (1.5 is half as much again); got {factor:g}.",
                place=place,
                most_factor=MOST_FACTOR,
                factor=factor,
            )
        if factor == 0:
            kind = "closed"
        rows.append(
            CalendarRow(place, first, last or first, kind, name_key(name or kind), factor, store, item, name or "")
        )
    return CalendarSheet(tuple(rows), (*sheet.ignored("a calendar"), *sheet.warnings))

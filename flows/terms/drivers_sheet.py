"""The drivers sheet: weather, school holidays, bookings and the like, by date."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Literal

import numpy as np

from flows.ingest.options import ReadOptions
from flows.ingest.sheets import Sheet, read_sheet
from flows.ingest.values import numerals
from flows.ingest.values.kinds import yes_or_no
from flows.terms.checks import SheetSource
from flows.terms.cycles import day_number
from flows.text.errors import InputError
from flows.text.messages import Message, how_many, say
from flows.text.names import name_key

COLUMNS = {
    "date": ("day", "datum", "jour", "fecha", "data"),
    "store": ("shop", "location"),
    "item": ("product",),
    "price": ("selling price", "unit price", "prix", "preis", "precio"),
}
PRICE = "price"
BLANKS = ("", "-", "–", "—", "na", "n/a", "nan", "null")
NO_READING = (-999, -9999)  # as weather services write a missing value
FEWEST_ROWS = 3  # with a label, for it to be tried
MOST_LABELS = 12  # of one column; the commonest are tried


@dataclass(frozen=True, eq=False)
class DriverColumn:
    """One driver in a sheet.

    `values` is by row, and NaN where the cell is blank. Each label of a column is a flag of its own.
    """

    name: str
    form: Literal["number", "flag", "price"]
    values: np.ndarray


@dataclass(frozen=True, eq=False)
class DriversSheet:
    name: str
    rows: list[int]
    days: np.ndarray  # from 1970
    stores: list[str | None]
    items: list[str | None]
    columns: list[DriverColumn]
    warnings: list[Message]


def _labels(header: str, cells: list[str], warnings: list[Message]) -> list[DriverColumn]:
    """Each against the commonest, which is blank if most cells are."""
    keys = np.array([name_key(cell) for cell in cells])
    written = dict(zip(keys[::-1].tolist(), cells[::-1], strict=True))
    (usual, _), *others = Counter(keys.tolist()).most_common()
    tried = [key for key, rows in others if key and rows >= FEWEST_ROWS][:MOST_LABELS]
    if rare := [written[key] for key, _ in others if key and key not in tried]:
        warnings.append(
            say(
                "In the driver {header:quoted}, too rare to learn from: {labels}, {rare:listed 5}. Those days are"
                " taken as usual ones, so correct any that is mistyped.",
                header=header,
                labels=how_many(len(rare), "label", "labels"),
                rare=rare,
            )
        )
    unknown = (keys == "") & bool(usual)
    return [DriverColumn(f"{header} = {written[key]}", "flag", np.where(unknown, np.nan, keys == key)) for key in tried]


def _unit(counts: Counter[str]) -> str:
    """What follows the number in most of the different cells, as in "4.5 mm"."""
    units = Counter(found[1] for text in counts if (found := re.fullmatch(r"[-−+]?[\d.,]+\s*([^\d.,\s]\D*)", text)))
    return next((unit for unit, cells in units.items() if cells > max(len(counts) / 2, 1)), "")


def _columns(sheet: Sheet, header: str, warnings: list[Message]) -> list[DriverColumn]:
    cells = ["" if (text or "").casefold() in BLANKS else text or "" for text in sheet.text(header)]
    counts = Counter(filter(None, cells))
    if not counts:
        warnings.append(say("{sheet}: the column {header:quoted} is empty.", sheet=sheet.name, header=header))
        return []
    answers = {text: yes_or_no(text) for text in counts}
    if header != PRICE and -1 not in answers.values():
        blank = np.nan if 0 in answers.values() else 0  # where only the yeses are written, a blank is a no
        return [DriverColumn(header, "flag", np.array([answers.get(text, blank) for text in cells], float))]
    unit = _unit(counts)
    numbers = sum(rows for text, rows in counts.items() if numerals.rough(text.removesuffix(unit)) is not None)
    if header != PRICE and numbers < counts.total() / 2:
        return _labels(header, cells, warnings)
    values = np.array(sheet.numbers(header, blanks=BLANKS, unit=unit), float)
    values[np.isin(values, NO_READING)] = np.nan
    if header != PRICE:
        return [DriverColumn(header, "number", values)]
    if (values <= 0).any():
        row = sheet.rows[int((values <= 0).argmax())]
        raise InputError(
            "{sheet}, row {row}: the price must be above zero. Correct it, or leave it empty.",
            sheet=sheet.name,
            row=row,
        )
    return [DriverColumn(PRICE, "price", np.log(values))]


def read_drivers(source: SheetSource, options: ReadOptions) -> DriversSheet:
    sheet = read_sheet(source, known=COLUMNS, required=["date"], options=options, others_count=True)
    dates, warnings = sheet.dates("date"), list(sheet.warnings)
    if None in dates:
        raise InputError(
            "{sheet}, row {rows}: the date is missing. Fill it in.",
            sheet=sheet.name,
            rows=sheet.rows[dates.index(None)],
        )
    headers = [*sheet.others, *([PRICE] if PRICE in sheet.columns else [])]
    if not headers or not dates:
        raise InputError(
            "{sheet} holds no driver. Give it a row for each date, and a column for each driver, such as rain_mm.",
            sheet=sheet.name,
        )
    columns = [column for header in headers for column in _columns(sheet, header, warnings)]
    days = np.array([day_number(day) for day in dates if day])
    return DriversSheet(sheet.name, sheet.rows, days, sheet.text("store"), sheet.text("item"), columns, warnings)

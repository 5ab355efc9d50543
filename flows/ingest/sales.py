"""The sales table: what every file becomes, and all that later steps know of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

import pandas as pd

from flows.text.messages import Message

STOCK_KEYS = ("store", "item", "day")
STOCK_COLUMNS = ("stocked", "left_over", "wasted", "sold_out", "empty_at")


class DatedBatch(NamedTuple):
    """Units with a known last day, which counts from 1970: delivered, or else counted at closing."""

    expires: int
    units: float
    counted: bool


class Basis(StrEnum):
    """Kinds of evidence, strongest first."""

    STATED = "stated"
    TILL = "till"
    HEADER = "header"
    ARITHMETIC = "arithmetic"
    VALUES = "values"


@dataclass(frozen=True)
class Finding:
    """Why some columns have a role. That is "items" for items across the top, and "" for a column ruled out."""

    role: str
    headers: tuple[str, ...]
    basis: Basis
    why: str


@dataclass(frozen=True)
class ColumnUse:
    """The column that plays a role, and whether only its values spoke for it."""

    header: str
    guessed: bool = False


@dataclass(frozen=True)
class BadRow:
    """A row that could not be read. ``row`` counts from 1, as a spreadsheet shows it."""

    row: int
    problem: Message


@dataclass(frozen=True)
class RowCount:
    """What became of every row, titles and header included: ``total`` is the sum of the other three counts."""

    total: int
    used: int
    left_out: Mapping[str, int]  # by reason
    in_error: int
    bad_rows: tuple[BadRow, ...] = ()  # the first 1,000 of those in error


@dataclass(frozen=True)
class Reading:
    """How one file, or one sheet of a workbook, was read."""

    name: str
    format: str  # csv (any delimited text), xlsx, xls, xlsb, ods, html, parquet or dataframe
    encoding: str | None
    sheet: str | None
    shape: str  # "lines", "items across", "dates across", "one product" or "stock record"
    till: str | None
    headers: tuple[str, ...]
    columns: Mapping[str, ColumnUse]  # by role; "total" is a line total that the unit price was derived from
    date_order: str | None  # None where no date depends on it
    rows: RowCount
    sheets: tuple[str, ...] = ()  # all sheets of the workbook
    evidence: tuple[Finding, ...] = ()

    @property
    def place(self) -> str:
        """What messages call this table."""
        return place_name(self.name, self.sheet, self.sheets)


def place_name(name: str, sheet: str | None, sheets: tuple[str, ...]) -> str:
    """A file's name, with the sheet where there is a choice."""
    return f'{name}, sheet "{sheet}"' if len(sheets) > 1 else name


@dataclass(frozen=True)
class Sales:
    """Sales lines, in no particular order.

    ``lines`` has these columns:

    - ``store``, ``item``: categorical text, categories sorted and all in use. The store is "" where there is none.
    - ``day``: datetime64[s] at midnight; the trading day, after ``day_starts`` is applied.
    - ``minute``: int16 minutes since the trading day's midnight (1500 is 01:00 the next morning), or -1 if untimed.
    - ``quantity``: float64. Refunds are negative. NaN marks a day whose sales are unknown, which is not zero.
    - ``price`` (only if the files have one): float32 price of one unit, NaN where unknown.
    - ``sold_out`` (only with a sold_out or left_over column): bool; the shelf was empty after this line.
    - ``marked`` (only if some files have such a column and some do not): bool; this line's file has one.

    ``stock`` is any stock record among the files: a row for each of STOCK_KEYS, where a later row wins, with
    STOCK_COLUMNS as floats and NaN for unknown. ``sold_out`` is 1 or 0, and ``empty_at`` is a minute. Where
    the record has a column of last days, ``batches`` holds each row that gives one, as a tuple of Batch.

    ``renamed`` gives the latest name of each item that its SKU shows to have had another. In a workspace it
    also has those that a person renamed, and ``renamed_stores`` has such stores by the key of each old name.
    """

    lines: pd.DataFrame
    warnings: tuple[Message, ...] = ()
    readings: tuple[Reading, ...] = ()
    stock: pd.DataFrame | None = None
    renamed: Mapping[str, str] = field(default_factory=dict)
    renamed_stores: Mapping[str, str] = field(default_factory=dict)

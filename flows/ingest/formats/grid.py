"""What every format becomes: rows of text cells, loaded a few columns at a time.

A column is held as codes into its distinct texts, so that each text is parsed once however many rows there are.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike, NDArray

from flows.ingest.sales import place_name
from flows.text.messages import Message, say

Array = NDArray[Any]
Mask = NDArray[np.bool_]

HEAD_ROWS = 1000  # layout is judged from these
HEAD_CELLS = 400_000
CUT_SHORT = say("the row stops halfway, so the file may be cut short")


class NativeNumber(str):
    """The text of a cell that held a true number, so that its point is a decimal point in any country."""

    __slots__ = ()


@dataclass(frozen=True)
class Column:
    """Cells as codes into ``values``. The codes of a block of columns have two dimensions."""

    codes: Array
    values: list[str]

    @classmethod
    def of(cls, codes: Array, values: Sequence[str]) -> "Column":
        """A column with its codes in the narrowest type that holds them."""
        return cls(codes.astype(np.min_scalar_type(-len(values) - 1), copy=False), list(values))

    @classmethod
    def constant(cls, value: str, length: int) -> "Column":
        """The same text in every row."""
        return cls(np.zeros(length, np.int8), [value])

    def each(self, function: Callable[[str], Any], dtype: DTypeLike = bool) -> Array:
        """Give ``function`` of every cell, called once per distinct text."""
        return self.spread(np.array([function(value) for value in self.values], dtype=dtype))

    def spread(self, per_value: Array) -> Array:
        """One entry per cell, from one per distinct text."""
        if len(per_value) and (per_value == per_value[0]).all():  # the usual answer to "is it blank?", and no look-up
            return np.full(self.codes.shape, per_value[0])
        return per_value[self.codes]

    def recoded(self, new_values: Sequence[str]) -> "Column":
        """The column with each distinct text replaced by its counterpart, and equal results merged."""
        codes, values = pd.factorize(np.array(new_values, dtype=object))
        narrow = Column.of(codes, values)
        return Column(narrow.codes[self.codes], narrow.values)

    def blank(self) -> Mask:
        """Which cells are empty."""
        return self.each(lambda value: not value.strip())

    def take(self, rows: Array) -> "Column":
        """The chosen rows, by mask or by position."""
        return Column(self.codes[rows], self.values)

    def at(self, row: int) -> str:
        """The text in one row."""
        return self.values[self.codes[row]]


@dataclass(frozen=True)
class Request:
    """Which columns to load, from which row (counted from 0)."""

    start: int
    singles: Sequence[int] = ()
    block: Sequence[int] = ()  # loaded as one two-dimensional column
    stamp: int | None = None  # dates, perhaps with times, and so perhaps all distinct
    width: int | None = None  # cells in the header row; a row of delimited text with more has slipped


@dataclass(frozen=True)
class Body:
    """The loaded rows."""

    length: int
    singles: dict[int, Column]
    block: Column
    stamp: tuple[Column, Column] | None = None  # two halves that, joined, give each cell's text
    broken: dict[Message, Array] = field(default_factory=dict)  # problem -> the rows whose cells cannot be trusted


@dataclass(frozen=True)
class Origin:
    """Where a grid came from."""

    name: str
    format: str
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    sheets: tuple[str, ...] = ()
    warnings: tuple[Message, ...] = ()
    # Where a sheet was rewritten with a row for each cell: the sheet's row for each of those, and how many it has.
    rows: Array | None = None
    length: int = 0

    @property
    def place(self) -> str:
        """What messages call the grid."""
        return place_name(self.name, self.sheet, self.sheets)


class Grid(Protocol):
    """One delimited file, sheet or data frame."""

    origin: Origin
    head: list[list[str]]  # the first rows

    def load(self, request: Request) -> Body:
        """Read the requested columns to the last row."""


def tally(codes: Array, size: int) -> Array:
    """How often each code below ``size`` occurs. Counted in slices, since ``bincount`` makes a 64-bit copy."""
    slices = (codes[start : start + 2**18] for start in range(0, len(codes), 2**18))
    return sum((np.bincount(part, minlength=size) for part in slices), np.zeros(size, np.int64))


def head_rows(width: int) -> int:
    """How many rows to judge the layout from: fewer of a very wide table."""
    return min(HEAD_ROWS, max(50, HEAD_CELLS // max(width, 1)))

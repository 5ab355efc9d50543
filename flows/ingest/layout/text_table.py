"""A table loaded as text, with its layout known and its cells not yet interpreted."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from flows.ingest.formats.grid import Array, Body, Column, Grid, Origin, Request
from flows.ingest.layout.date_parts import with_whole_dates
from flows.ingest.layout.roles import DATES_ACROSS, Layout
from flows.ingest.layout.shapes import detect_layout
from flows.ingest.layout.tables import TablePosition, locate
from flows.ingest.options import ReadOptions
from flows.ingest.problems import NeedsOption
from flows.ingest.values import numerals
from flows.ingest.values.clocks import split_stamps
from flows.text.phrases import quoted


@dataclass
class TextTable:
    """``dates`` and ``clocks`` have a cell per row, or per column of ``layout.across`` where dates are across."""

    origin: Origin
    position: TablePosition
    layout: Layout
    body: Body
    dates: Column
    clocks: Column
    options: ReadOptions
    warnings: list[str] = field(default_factory=list)

    @property
    def headers(self) -> tuple[str, ...]:
        """All the table's headers."""
        return tuple(header.strip() for header in self.position.headers.values())

    def column(self, role: str) -> Column | None:
        """The cells of the column with this role, if there is one."""
        return self.body.singles.get(self.layout.roles.get(role, -1))

    def header(self, role: str) -> str:
        """The header of the column with this role."""
        return self.position.headers[self.layout.roles[role]].strip()

    def warn(self, text: str) -> None:
        """Note something that the user should know about this table."""
        self.warnings.append(f"{self.origin.place}: {text}")

    def numbers(self, column: Column, what: str) -> Array:
        """The number in each of a column's distinct texts, NaN where there is none."""
        doubts = [text for text in column.values if numerals.doubtful(text)]
        # A point in a time (14.05) or in an item's code says nothing of how numbers are written.
        silent = {self.layout.roles.get(role) for role in ("date", "time", "item")}
        context = (
            text for c in self.position.headers if doubts and c not in silent for text in self.position.values(c)
        )
        style = numerals.number_style(column.values, context, self.options.decimal, self.origin.separator)
        if doubts and style.decimal is None:
            row = self.position.start + int(np.argwhere(column.each(numerals.doubtful))[0][0]) + 1
            raise NeedsOption(
                f"{self.origin.place}, row {row}: {what} {quoted(doubts[0])} {numerals.decimal_question(doubts[0])}",
                "decimal",
            )
        if doubts and style.assumed and self.layout.till is None:
            other = "comma" if style.decimal == "point" else "point"
            self.warn(
                f"{what} {quoted(doubts[0])} was read as {style.parse(doubts[0]):.10g}. "
                f"If that is wrong, pass --decimal {other}."
            )
        return np.array([style.parse(text) for text in column.values], dtype=np.float64)


@contextmanager
def choices_attached(headers: tuple[str, ...], sheets: tuple[str, ...]) -> Iterator[None]:
    """Give a NeedsOption raised inside the headers and sheet names that a user would choose from."""
    try:
        yield
    except NeedsOption as error:
        error.headers = error.headers or headers
        error.sheets = error.sheets or sheets
        raise


def load_text_table(grid: Grid, options: ReadOptions) -> TextTable:
    """Find the table in a grid and load the columns that matter, and no others."""
    grid = with_whole_dates(grid)
    origin = grid.origin
    with choices_attached((), origin.sheets):
        position = locate(grid, list(options.columns.values()), options.columns.get("date"))
        with choices_attached(tuple(header.strip() for header in position.headers.values()), ()):
            layout = detect_layout(position, options, origin)
    singles = {column for role, column in layout.roles.items() if role != "date"}
    singles |= set(layout.stock)
    singles |= {column for column, _ in layout.markers} | ({layout.order} if layout.order is not None else set())
    body = grid.load(Request(position.start, sorted(singles), layout.across, layout.roles.get("date"), position.width))
    if layout.shape == DATES_ACROSS or body.stamp is None:
        count = len(layout.across)
        halves = Column(np.arange(count), [position.headers[c] for c in layout.across]), Column.constant("", count)
    else:
        halves = body.stamp
    table = TextTable(
        origin, position, layout, body, *split_stamps(*halves), options, [*origin.warnings, *layout.warnings]
    )
    if position.has_neighbour:
        table.warn("cells beside the table were not used.")
    return table

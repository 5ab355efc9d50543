"""A table loaded as text, with its layout known and its cells not yet interpreted."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from flows.ingest.formats.grid import Array, Body, Column, Grid, Origin, Request
from flows.ingest.layout.date_parts import with_whole_dates
from flows.ingest.layout.evidence import DATES_ACROSS, Layout
from flows.ingest.layout.headings import header_rows
from flows.ingest.layout.shapes import detect_layout
from flows.ingest.layout.tables import TablePosition, locate
from flows.ingest.layout.tallies import Tally
from flows.ingest.options import ReadOptions
from flows.ingest.problems import NeedsOption, one_of
from flows.ingest.values import numerals
from flows.ingest.values.clocks import split_stamps
from flows.ingest.values.dates import in_plain_months
from flows.ingest.values.measures import split_unit
from flows.ingest.vocabulary import words
from flows.text.messages import Message, say


@dataclass
class TextTable:
    """A table whose layout is known, and whose cells are still text.

    ``dates`` and ``clocks`` have a cell per row, or per column of ``layout.across`` where dates are across.
    """

    origin: Origin
    position: TablePosition
    layout: Layout
    body: Body
    dates: Column
    clocks: Column
    options: ReadOptions
    headers: tuple[str, ...]  # as the file has them
    warnings: list[Message] = field(default_factory=list)

    def row_number(self, row: int) -> int:
        """One of the body's rows, as a spreadsheet numbers it."""
        return self.position.start + row + 1 if self.origin.rows is None else int(self.origin.rows[row])

    def column(self, role: str) -> Column | None:
        """The cells of the column with this role, if there is one."""
        return self.body.singles.get(self.layout.roles.get(role, -1))

    def header(self, role: str) -> str:
        """The header of the column with this role."""
        return self.position.headers[self.layout.roles[role]].strip()

    def warn(self, text: Message) -> None:
        """Note something that the user should know about this table."""
        self.warnings.append(say("{place}: {text}", place=self.origin.place, text=text))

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
            row = self.row_number(int(np.argwhere(column.each(numerals.doubtful))[0][0]))
            raise NeedsOption(
                say(
                    "{place}, row {row}: {what} {doubts:quoted} {question}",
                    place=self.origin.place,
                    row=row,
                    what=what,
                    doubts=doubts[0],
                    question=numerals.decimal_question(doubts[0]),
                ),
                "decimal",
                choices=one_of("decimal", *numerals.likely_marks(column.values, self.origin.separator)),
            )
        if doubts and style.assumed and self.layout.till is None:
            other = "comma" if style.decimal == "point" else "point"
            self.warn(
                say(
                    "{what} {doubts:quoted} was read as {number:.10g}. If that is wrong, {pass --decimal $other}.",
                    what=what,
                    doubts=doubts[0],
                    number=style.parse(doubts[0]),
                    other=other,
                )
            )
        return np.array([style.parse(text) for text in column.values], dtype=np.float64)

    def measured(self, column: Column, what: str) -> tuple[Array, Column | None]:
        """A column's figures, as `numbers`, with the unit after each cell's number, if any has one."""
        bare, units = zip(*map(split_unit, column.values), strict=True) if column.values else ((), ())
        return self.numbers(Column(column.codes, list(bare)), what), column.recoded(units) if any(units) else None


@contextmanager
def choices_attached(headers: tuple[str, ...], sheets: tuple[str, ...]) -> Iterator[None]:
    """Give a NeedsOption raised inside the headers and sheet names that a user would choose from."""
    try:
        yield
    except NeedsOption as error:
        error.headers = error.headers or headers
        error.sheets = error.sheets or sheets
        raise


def _by_order(table: TextTable) -> None:
    """Fill blanks from the same order, for tills that write its date, store and status on its first line only."""
    layout, singles = table.layout, table.body.singles
    assert layout.order is not None
    if layout.order == layout.roles["date"]:
        orders = np.cumsum(~table.dates.blank())
    else:
        orders = np.where(singles[layout.order].blank(), -1, singles[layout.order].codes.astype(np.int64))

    def filled(column: Column) -> Column:
        source, blank = np.full(orders.max(initial=0) + 2, -1), column.blank()
        rows = np.flatnonzero(~blank & (orders >= 0))[::-1]
        source[orders[rows]] = rows
        return column.take(np.where(blank & (source[orders] >= 0), source[orders], np.arange(len(orders))))

    table.dates, table.clocks = filled(table.dates), filled(table.clocks)
    for index in singles.keys() & {*layout.markers, layout.roles.get("store")}:
        singles[index] = filled(singles[index])


def load_text_table(grid: Grid, options: ReadOptions) -> TextTable:
    """Find the table in a grid and load the columns that matter, and no others."""
    grid = with_whole_dates(grid)
    with choices_attached((), grid.origin.sheets):
        position = locate(grid, list(options.columns.values()), options.columns.get("date"))
        position, upper, lower = header_rows(grid, position)
        headers = tuple(header.strip() for header in position.headers.values())
        with words.in_languages_of([*upper, *lower]), choices_attached(headers, ()):
            if rewritten := Tally(grid, position, upper, lower, options).rewritten():
                grid, options = rewritten
                position = locate(grid, (), "date")
            layout = detect_layout(position, options, grid.origin)
    singles = {*(column for role, column in layout.roles.items() if role != "date"), *layout.stock, *layout.markers}
    singles |= {*layout.only, *([] if layout.order in (None, layout.roles.get("date")) else [layout.order or 0])}
    body = grid.load(Request(position.start, sorted(singles), layout.across, layout.roles.get("date"), position.width))
    if layout.shape == DATES_ACROSS or body.stamp is None:
        count = len(layout.across)
        halves = Column(np.arange(count), [position.headers[c] for c in layout.across]), Column.constant("", count)
    else:
        halves = body.stamp
    warnings = [*grid.origin.warnings, *layout.warnings]
    table = TextTable(grid.origin, position, layout, body, *split_stamps(*halves), options, headers, warnings)
    if any(map(str.isalpha, "".join(table.dates.values[:50]).upper().replace("T", ""))):
        for language in words.languages_of(list(headers)):
            table.dates = Column(
                table.dates.codes, [in_plain_months(text, language["locale"]) for text in table.dates.values]
            )
    if layout.order is not None:
        _by_order(table)
    if position.has_neighbour:
        table.warn(say("cells beside the table were not used."))
    return table

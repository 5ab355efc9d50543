"""One table read to the end: its lines, and the record of how it was read."""

from collections import Counter
from dataclasses import dataclass, replace

import pandas as pd

from flows.ingest.across import read_dates_across, read_items_across
from flows.ingest.draft import Draft, choices_attached
from flows.ingest.grid import Mask
from flows.ingest.ledger import Ledger
from flows.ingest.lines import Lines, read_lines
from flows.ingest.problems import NoRows
from flows.ingest.roles import DATES_ACROSS, ITEMS_ACROSS
from flows.ingest.sales import ColumnUse, Reading
from flows.ingest.timing import read_timing


@dataclass(frozen=True)
class Piece:
    """The sales of one file or sheet."""

    lines: Lines
    reading: Reading

    def without(self, dropped: Mask, reason: str) -> "Piece":
        """The piece less some lines. A row with no line left moves from used to left out."""
        lines, count = self.lines.take(~dropped), self.reading.rows
        used = len(lines.day) if lines.row is None else len(pd.unique(lines.row))
        left_out = Counter(count.left_out) + Counter({reason: count.used - used})
        return Piece(lines, replace(self.reading, rows=replace(count, used=used, left_out=dict(left_out))))


@dataclass(frozen=True)
class Part:
    """What one source holds: for each of its files, earliest first, the tables that count. Made to be combined."""

    files: tuple[tuple[Piece, ...], ...]
    warnings: tuple[str, ...]

    @property
    def readings(self) -> tuple[Reading, ...]:
        """How each table was read."""
        return tuple(piece.reading for pieces in self.files for piece in pieces)


def interpret(draft: Draft, order: str | None) -> Piece:
    """Turn a draft's text into lines, now that the order of its dates is known."""
    origin, layout = draft.origin, draft.layout
    ledger = Ledger(origin.place, draft.table.start, draft.body.length)
    read = {ITEMS_ACROSS: read_items_across, DATES_ACROSS: read_dates_across}.get(layout.shape, read_lines)
    with choices_attached(draft.headers, origin.sheets):
        lines = read(draft, read_timing(draft, order), ledger)
    rows = ledger.close(draft.options.skip_bad_rows, draft.warnings)
    if not len(lines.day):
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in rows.left_out.items())
        raise NoRows(f"{origin.place}: none of its rows is a sale ({reasons}). Export a period that has sales.")
    reading = Reading(
        name=origin.name,
        format=origin.format,
        encoding=origin.encoding,
        sheet=origin.sheet,
        shape=layout.shape,
        till=layout.till.name if layout.till else None,
        headers=draft.headers,
        columns={role: ColumnUse(draft.header(role), role in layout.guessed) for role in layout.roles},
        date_order=order,
        rows=rows,
        sheets=origin.sheets,
    )
    return Piece(lines, reading)

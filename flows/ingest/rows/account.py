"""The account of a table's rows: each ends up used, left out for a reason, or in error."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from flows.ingest.formats.grid import Mask
from flows.ingest.layout.text_table import TextTable
from flows.ingest.problems import NeedsOption, one_of
from flows.ingest.sales import BadRow, RowCount
from flows.text.phrases import counted

LISTED_BAD_ROWS = 1000
_BAD_ROWS_IN_WARNING = 10


class RowAccount:
    """Rows under the header, counted from 0. The first verdict on a row stands."""

    def __init__(self, table: TextTable) -> None:
        self.place, self.row_number, self._origin = table.origin.place, table.row_number, table.origin
        self.live: Mask = np.ones(table.body.length, bool)  # not yet left out or in error
        self._start = table.position.start
        self._left_out = Counter({"title or header": self._start})
        self._in_error = 0
        self._bad_rows: list[BadRow] = []

    def leave_out(self, rows: Mask, reason: str) -> int:
        """Set rows aside for a reason, and say how many were still live."""
        count = int(np.count_nonzero(rows & self.live))
        if count:
            self._left_out[reason] += count
            self.live &= ~rows
        return count

    def reject(self, rows: Mask, problem: Callable[[int], str]) -> None:
        """Mark rows as in error. ``problem`` words the cause for one of them."""
        found = np.flatnonzero(rows & self.live)
        self._in_error += len(found)
        self._bad_rows += [BadRow(self.row_number(row), problem(row)) for row in found[:LISTED_BAD_ROWS].tolist()]
        self.live[found] = False

    def close(self, skip_bad_rows: bool, warnings: list[str]) -> RowCount:
        """The final count. Raises on a bad row unless they are to be skipped and some good ones remain."""
        bad = sorted(self._bad_rows, key=lambda bad_row: bad_row.row)[:LISTED_BAD_ROWS]
        used = int(np.count_nonzero(self.live))
        if bad and not (skip_bad_rows and used):
            more = f" In all, {self._in_error:,} rows cannot be read." if self._in_error > 1 else ""
            way_out, choices = "Correct it, or pass --skip-bad-rows.", one_of("skip_bad_rows", True)
            if self._in_error > used:
                left = "fewer than half" if used else "nothing"
                way_out = (
                    f"Correct it, or pass --column if the wrong ones were taken. Skipping bad rows would leave {left}."
                )
                choices = []
            message = f"{self.place}, row {bad[0].row}: {bad[0].problem}. {way_out}{more}"
            raise NeedsOption(message, "skip_bad_rows", choices=choices)
        if bad:
            shown = "; ".join(f"row {row.row}: {row.problem}" for row in bad[:_BAD_ROWS_IN_WARNING])
            rest = self._in_error - _BAD_ROWS_IN_WARNING
            warnings.append(
                f"{self.place}: skipped {counted(self._in_error, 'bad row')} ({shown}"
                + (f"; and {rest:,} more)." if rest > 0 else ").")
            )
        if self._origin.rows is not None:  # what was counted so far are its cells
            in_use = set(self._origin.rows[self.live].tolist())
            failed, total = len({row.row for row in bad} - in_use), self._origin.length
            return RowCount(
                total, len(in_use), {"header, total or blank": total - len(in_use) - failed}, failed, tuple(bad)
            )
        return RowCount(self._start + len(self.live), used, dict(+self._left_out), self._in_error, tuple(bad))

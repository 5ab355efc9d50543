"""The account of a table's rows: each ends up used, left out for a reason, or in error."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from flows.ingest.formats.grid import Mask
from flows.ingest.layout.text_table import TextTable
from flows.ingest.problems import NeedsOption, one_of
from flows.ingest.sales import BadRow, RowCount
from flows.text.messages import Message, how_many, joined, say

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

    def reject(self, rows: Mask, problem: Callable[[int], Message]) -> None:
        """Mark rows as in error. ``problem`` words the cause for one of them."""
        found = np.flatnonzero(rows & self.live)
        self._in_error += len(found)
        self._bad_rows += [BadRow(self.row_number(row), problem(row)) for row in found[:LISTED_BAD_ROWS].tolist()]
        self.live[found] = False

    def close(self, skip_bad_rows: bool, warnings: list[Message]) -> RowCount:
        """The final count. Raises on a bad row unless they are to be skipped and some good ones remain."""
        bad = sorted(self._bad_rows, key=lambda bad_row: bad_row.row)[:LISTED_BAD_ROWS]
        used = int(np.count_nonzero(self.live))
        if bad and not (skip_bad_rows and used):
            more = (
                say(" In all, {in_error:amount} rows cannot be read.", in_error=self._in_error)
                if self._in_error > 1
                else ""
            )
            way_out, choices = say("Correct it, or {pass --skip-bad-rows}."), one_of("skip_bad_rows", True)
            if self._in_error > used:
                left = say("fewer than half") if used else "nothing"
                way_out = say(
                    "Correct it, or {pass --column} if the wrong ones were taken. Skipping bad rows would leave"
                    " {left}.",
                    left=left,
                )
                choices = []
            message = say(
                "{place}, row {row}: {problem}. {way_out}{more}",
                place=self.place,
                row=bad[0].row,
                problem=bad[0].problem,
                way_out=way_out,
                more=more,
            )
            raise NeedsOption(message, "skip_bad_rows", choices=choices)
        if bad:
            shown = [
                say("row {row}: {problem}", row=row.row, problem=row.problem) for row in bad[:_BAD_ROWS_IN_WARNING]
            ]
            if (rest := self._in_error - _BAD_ROWS_IN_WARNING) > 0:
                shown.append(say("and {count:amount} more", count=rest))
            rows = how_many(self._in_error, "bad row", "bad rows")
            warnings.append(
                say("{place}: skipped {rows} ({shown}).", place=self.place, rows=rows, shown=joined(shown, "; "))
            )
        if self._origin.rows is not None:  # what was counted so far are its cells
            in_use = set(self._origin.rows[self.live].tolist())
            failed, total = len({row.row for row in bad} - in_use), self._origin.length
            return RowCount(
                total, len(in_use), {"header, total or blank": total - len(in_use) - failed}, failed, tuple(bad)
            )
        return RowCount(self._start + len(self.live), used, dict(+self._left_out), self._in_error, tuple(bad))

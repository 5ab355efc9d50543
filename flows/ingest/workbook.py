"""Which sheets of a workbook count: all that add sales, and none twice."""

from flows.ingest.options import ReadOptions
from flows.ingest.overlaps import covered, day_range, same_totals, with_shared_names
from flows.ingest.pieces import Piece
from flows.ingest.problems import NeedsOption, listed, quoted


def reconcile(pieces: list[Piece], options: ReadOptions, warnings: list[str]) -> list[Piece]:
    """Drop what a sheet repeats of another. Sheets have no order in time, so where two differ the user must choose."""
    if len(pieces) == 1:
        return pieces
    # Of two sheets with the same sales, the one with times says more.
    pieces = sorted(pieces, key=lambda piece: not (piece.lines.second >= 0).any())
    tables = with_shared_names([piece.lines for piece in pieces], [])
    kept: list[int] = []
    for index, piece in enumerate(pieces):
        for before in kept:
            other, lines = pieces[before].reading, tables[index]
            repeated = covered(lines, tables[before])
            pair = f"{other.name}: sheets {quoted(other.sheet or '')} and {quoted(piece.reading.sheet or '')}"
            way_out = (
                f"Pass --sheet with the one to use ({listed(other.sheets)}), "
                "or --overlap add if they are separate sales, such as those of two tills."
            )
            if not repeated.any():
                shared = _spans_meet(piece, pieces[before])
                shapes = {other.shape, piece.reading.shape}
                if shared and len(shapes) > 1 and options.overlap != "add":
                    message = f"{pair} are different kinds of table for the same days. {way_out}"
                    raise NeedsOption(message, "sheet", headers=other.headers, sheets=other.sheets)
                continue
            days = day_range(lines.day[repeated])
            if same_totals(lines.take(repeated), tables[before].take(covered(tables[before], lines))):
                warnings.append(f"{pair} have the same sales {days}, which were counted once.")
                tables[index] = lines.take(~repeated)
                piece = pieces[index] = piece.without(repeated, "repeats another sheet")
            elif options.overlap == "add":
                warnings.append(f"{pair} both have sales {days}, which were added together.")
            else:
                message = f"{pair} give different sales for the same items {days}. {way_out}"
                raise NeedsOption(message, "sheet", headers=other.headers, sheets=other.sheets)
        kept.append(index)
    return pieces


def _spans_meet(one: Piece, other: Piece) -> bool:
    """Whether two sheets' spans of days meet."""
    a, b = one.lines.day, other.lines.day
    return bool(len(a) and len(b) and a.min() <= b.max() and b.min() <= a.max())

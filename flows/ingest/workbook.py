"""Which sheets of a workbook count: all that add sales, and none twice."""

import numpy as np
import pandas as pd

from flows.ingest.options import ReadOptions
from flows.ingest.overlaps import covered, day_range, same_totals, with_shared_names
from flows.ingest.pieces import Piece
from flows.ingest.problems import NeedsOption, listed, quoted
from flows.ingest.roles import LINES, ONE_PRODUCT


def reconcile(pieces: list[Piece], options: ReadOptions, warnings: list[str]) -> list[Piece]:
    """Drop what a sheet repeats of another. Sheets have no order in time, so where two differ the user must choose."""
    if len(pieces) == 1:
        return pieces
    asides = [piece for piece in pieces if any(_is_aside(piece, other) for other in pieces)]
    for piece in asides:
        warnings.append(f"{piece.reading.place}: passed over as a summary or a list. To read it, pass --sheet.")
    pieces = [piece for piece in pieces if not any(piece is aside for aside in asides)] or pieces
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


def _is_aside(piece: Piece, other: Piece) -> bool:
    """Whether a sheet is monthly or daily totals of the other, or a list that merely has a column of dates."""
    if _is_daily_total(piece, other):
        return True
    return (_is_list(piece) and not _is_list(other)) or (
        _monthly(piece) and _spans_meet(piece, other) and len(np.unique(other.lines.day)) > 1 and not _monthly(other)
    )


def _is_daily_total(piece: Piece, other: Piece) -> bool:
    """Whether a sheet with no items gives, for every day of the other, the sum of its items."""
    if piece.reading.shape != ONE_PRODUCT or other.reading.shape == ONE_PRODUCT:
        return False
    own, theirs = (pd.Series(p.lines.quantity).groupby(p.lines.day).sum() for p in (piece, other))
    return len(theirs) > 1 and bool(np.allclose(own.reindex(theirs.index, fill_value=0), theirs))


def _is_list(piece: Piece) -> bool:
    columns = piece.reading.columns
    return piece.reading.shape == LINES and "quantity" not in columns and columns["date"].guessed


def _monthly(piece: Piece) -> bool:
    days = np.unique(piece.lines.day).astype("datetime64[D]")
    return len(days) > 1 and bool((days == days.astype("datetime64[M]")).all())


def _spans_meet(one: Piece, other: Piece) -> bool:
    """Whether two sheets' spans of days meet."""
    a, b = one.lines.day, other.lines.day
    return bool(len(a) and len(b) and a.min() <= b.max() and b.min() <= a.max())

"""Several sources into one sales table, without counting a sale twice."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from flows.errors import InputError
from flows.ingest.clocks import DAY_SECONDS
from flows.ingest.grid import Array, Column, tally
from flows.ingest.lines import Lines
from flows.ingest.opening import check_options
from flows.ingest.options import ReadOptions
from flows.ingest.overlaps import among, covered, day_range, series_days, with_shared_names
from flows.ingest.pieces import Part, Piece
from flows.ingest.problems import counted, listed
from flows.ingest.sales import Sales
from flows.ingest.timing import check_span


def combine(parts: Sequence[Part], options: ReadOptions) -> Sales:
    """Join what ``read_source`` gave, earliest first. Of the options, only ``overlap`` applies."""
    check_options(options)
    files = [pieces for part in parts for pieces in part.files]
    if not files:
        raise InputError("No sales files were given. Name at least one file or folder.")
    warnings = [warning for part in parts for warning in part.warnings]
    pieces = [piece for pieces in files for piece in pieces]
    tables = with_shared_names([piece.lines for piece in pieces], warnings)
    pieces = [replace(piece, lines=lines) for piece, lines in zip(pieces, tables, strict=True)]
    file_numbers = [number for number, pieces in enumerate(files) for _ in pieces]
    _settle_overlaps(pieces, file_numbers, options, warnings)
    lines = _drop_answered_unknowns(_join([piece.lines for piece in pieces]))
    names = list(dict.fromkeys(piece.reading.name for piece in pieces))
    check_span(names[0] if len(names) == 1 else listed(names, 3), int(lines.day.min()), int(lines.day.max()))
    storeless = [piece.reading.place for piece in pieces if "store" not in piece.reading.columns]
    if storeless and len(lines.store.values) > 1:
        warnings.append(
            f"There is no store column in {listed(storeless, 3)}, so those sales are kept apart from the named "
            "stores' and are not checked against them for overlap."
        )
    return Sales(_frame(lines), tuple(dict.fromkeys(warnings)), tuple(piece.reading for piece in pieces))


def _settle_overlaps(pieces: list[Piece], file_numbers: list[int], options: ReadOptions, warnings: list[str]) -> None:
    spans = [(piece.lines.day.min(initial=10**6), piece.lines.day.max(initial=0)) for piece in pieces]
    # Earliest first, so that each file is judged against later ones that are still whole.
    for early in range(len(pieces)):
        for late in reversed(range(early + 1, len(pieces))):
            apart = spans[early][0] > spans[late][1] or spans[late][0] > spans[early][1]
            if apart or file_numbers[early] == file_numbers[late]:
                continue
            earlier, later = pieces[early], pieces[late]
            shared = covered(earlier.lines, later.lines)
            if not shared.any():
                continue
            overlap = (
                f"{earlier.reading.place} and {later.reading.place} overlap {day_range(earlier.lines.day[shared])}"
            )
            if options.overlap == "add":
                warnings.append(f"{overlap}, and their sales were added together.")
                continue
            units = np.nansum(earlier.lines.quantity[shared])
            warnings.append(
                f"{overlap}: the later file, {later.reading.place}, replaced {counted(int(shared.sum()), 'line')} "
                f"({units:,.10g} units). If they come from separate tills, pass --overlap add."
            )
            pieces[early] = earlier.without(shared, "replaced by a later file")


def _join(tables: list[Lines]) -> Lines:
    if len(tables) == 1:
        return tables[0]

    def optional(columns: list[Array | None], filler: np.generic) -> Array | None:
        if all(column is None for column in columns):
            return None
        pairs = zip(columns, tables, strict=True)
        return np.concatenate([np.full(len(t.day), filler) if column is None else column for column, t in pairs])

    return Lines(
        Column(np.concatenate([lines.store.codes for lines in tables]), tables[0].store.values),
        Column(np.concatenate([lines.item.codes for lines in tables]), tables[0].item.values),
        np.concatenate([lines.day for lines in tables]),
        np.concatenate([lines.second for lines in tables]),
        np.concatenate([lines.quantity for lines in tables]),
        optional([lines.price for lines in tables], np.float32("nan")),
        optional([lines.sold_out for lines in tables], np.False_),
    )


def _drop_answered_unknowns(lines: Lines) -> Lines:
    """A day left blank in one place is not unknown if its sales are given in another."""
    unknown = np.isnan(lines.quantity)
    if not unknown.any():
        return lines
    keys = series_days(lines)
    return lines.take(~(unknown & among(keys, keys[~unknown])))


def _categorical(column: Column) -> pd.Categorical:
    used = tally(column.codes, len(column.values)) > 0
    codes = column.codes if used.all() else (np.cumsum(used) - 1).astype(column.codes.dtype)[column.codes]
    names = pd.Index([str(name) for name, kept in zip(column.values, used, strict=True) if kept], dtype="str")
    return pd.Categorical.from_codes(codes, categories=names, validate=False)


def _frame(lines: Lines) -> pd.DataFrame:
    columns = {
        "store": _categorical(lines.store),
        "item": _categorical(lines.item),
        "day": np.multiply(lines.day, DAY_SECONDS, dtype=np.int64).view("datetime64[s]"),
        "minute": (lines.second // 60).astype(np.int16),  # untimed stays -1
        "quantity": lines.quantity,
        "price": lines.price,
        "sold_out": lines.sold_out,
    }
    return pd.DataFrame({name: column for name, column in columns.items() if column is not None}, copy=False)

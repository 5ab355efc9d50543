"""Read sales files as shops have them."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from flows.ingest.combining import combine
from flows.ingest.dates import decide_order
from flows.ingest.draft import Draft, choices_attached, load_draft
from flows.ingest.grid import Grid
from flows.ingest.opening import Source, check_options, open_source, source_name
from flows.ingest.options import ReadOptions
from flows.ingest.pieces import Part, Piece, interpret
from flows.ingest.problems import NeedsOption, NoDates, NoRows
from flows.ingest.sales import Sales
from flows.ingest.workbook import reconcile

__all__ = ["NeedsOption", "Part", "combine", "read_sales", "read_source"]

_DEFAULTS = ReadOptions()


def read_sales(sources: Sequence[Source], options: ReadOptions = _DEFAULTS) -> Sales:
    """Read files, folders and data frames into one table. Where they overlap, a later source wins."""
    if isinstance(sources, str | Path | pd.DataFrame):
        sources = [sources]
    return combine([read_source(source, options) for source in sources], options)


def read_source(source: Source, options: ReadOptions = _DEFAULTS, *, name: str | None = None) -> Part:
    """Read one file, folder or data frame, ready for ``combine``. ``name`` is what messages call it."""
    check_options(options)
    warnings: list[str] = []
    passed_over: list[tuple[str, NoDates | NoRows]] = []
    grids = open_source(source, name or source_name(source), options, warnings)
    files = [drafts for file in grids if (drafts := _load(file, options, passed_over))]
    read: list[tuple[Piece, ...]] = []
    for drafts, order in zip(files, _date_orders(files, options, warnings), strict=True):
        pieces = []
        for draft in drafts:
            try:
                pieces.append(interpret(draft, order))
                warnings += draft.warnings
            except NoRows as error:
                passed_over.append((draft.origin.place, error))
        if pieces:
            read.append(tuple(reconcile(pieces, options, warnings)))
    if not read:
        raise passed_over[0][1]
    for place, reason in passed_over:
        why = "no sales" if isinstance(reason, NoRows) else "no table of dates and quantities"
        warnings.append(f"{place}: passed over, as it has {why}.")
    return Part(tuple(read), tuple(warnings))


def _load(grids: Iterator[Grid], options: ReadOptions, passed_over: list[tuple[str, NoDates | NoRows]]) -> list[Draft]:
    """The tables in one file."""
    drafts = []
    for grid in grids:
        try:
            drafts.append(load_draft(grid, options))
        except (NoDates, NoRows) as error:
            passed_over.append((grid.origin.place, error))
        except NeedsOption as error:
            if len(error.sheets) > 1 and options.sheet is None:
                error.args = (f"{error} If the sales are on another sheet, pass --sheet.",)
            raise
    return drafts


def _date_orders(files: list[list[Draft]], options: ReadOptions, warnings: list[str]) -> list[str | None]:
    """Each file's order of dates. One that cannot tell, such as a day's export, follows its like in the folder."""
    orders: list[str | None] = []
    for drafts in files:
        first = drafts[0]
        with choices_attached(first.headers, first.origin.sheets):
            try:
                orders.append(_order(first.origin.name, drafts, options, warnings))
            except NeedsOption as undecided:
                alike = [draft for file in files for draft in file if draft.headers == first.headers]
                try:
                    orders.append(_order(first.origin.name, drafts + alike, options, []))
                except NeedsOption:
                    raise undecided from None
                warnings.append(f"Dates that could be read two ways follow the other files' order, {orders[-1]}.")
    return orders


def _order(name: str, drafts: list[Draft], options: ReadOptions, warnings: list[str]) -> str | None:
    return decide_order(name, (text for draft in drafts for text in draft.dates.values), options.date_order, warnings)

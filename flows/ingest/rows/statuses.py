"""Rows that their status or kind shows to be refunds, or no sales at all."""

import numpy as np

from flows.ingest.formats.grid import Array, Column, Mask
from flows.ingest.layout.text_table import TextTable
from flows.ingest.problems import NeedsOption, one_of
from flows.ingest.rows.account import RowAccount
from flows.ingest.vocabulary import statuses
from flows.ingest.vocabulary.statuses import REFUND, REFUNDED, SALE, UNKNOWN
from flows.ingest.vocabulary.words import fold
from flows.text.messages import how_many, say
from flows.text.phrases import counted, first_few, quoted


def settle_statuses(table: TextTable, account: RowAccount, quantities: Array | None) -> Mask:
    """Leave out what is no sale, and give the rows that are refunds."""
    refunds, stated = np.zeros(len(account.live), bool), set(map(fold, table.options.count_status))
    unknown = {}
    for index, marker in table.layout.markers.items():
        cells = table.body.singles[index]
        effects = [SALE if fold(text) in stated else statuses.effect(marker, text) for text in cells.values]
        if table.position.headers[index] in statuses.MAY_BE_A_PLACE and not _is_status(cells, effects):
            continue
        for effect in dict.fromkeys(filter(None, effects)):
            marked = cells.spread(np.array(effects) == effect)
            if effect == REFUNDED and quantities is not None and quantities.ndim == 1:
                marked &= ~(quantities < 0)  # the refund's own line, which nets out against a sale elsewhere
            if effect == REFUND:
                refunds |= marked
            elif effect == UNKNOWN:
                unknown[index] = marked
            else:
                account.leave_out(marked, effect)
    for index, marked in unknown.items():
        units = np.ones(len(marked)) if quantities is None else np.nansum(quantities.reshape(len(marked), -1), axis=1)
        _settle_unknown(table, account, table.body.singles[index], marked & account.live, units)
    return refunds


def _is_status(cells: Column, effects: list[str]) -> bool:
    """Whether a column such as "State" is no part of an address, in which OK would be Oklahoma."""
    return any(effect != UNKNOWN and len(fold(text)) > 2 for text, effect in zip(cells.values, effects, strict=True))


def _settle_unknown(table: TextTable, account: RowAccount, cells: Column, rows: Mask, units: Array) -> None:
    if not rows.any():
        return
    totals = np.bincount(cells.codes[rows], units[rows], len(cells.values))
    codes = sorted(np.unique(cells.codes[rows]).tolist(), key=lambda code: -totals[code])
    which = first_few(
        [f"{quoted(cells.values[code], 30)} ({counted(round(totals[code], 3), 'unit')})" for code in codes], 8
    )
    if sum(bool(fold(text)) for text in cells.values) == 1 and rows.sum() == account.live.sum():
        return table.warn(
            say(
                "every row has the status {which}, which sellby does not know. It sets no row apart, so all count.",
                which=which,
            )
        )
    said = say("sellby does not know the status {which}", which=which)
    way_out = say("If one marks a sale, {pass --count-status}.")
    if rows.sum() > account.live.sum() / 2 and not table.options.count_status:
        choices = one_of("count_status", *((cells.values[code].strip(),) for code in codes))
        raise NeedsOption(
            say("{place}: {said}. {way_out}", place=account.place, said=said, way_out=way_out),
            "count_status",
            choices=choices,
        )
    table.warn(
        say(
            "{said}, so {rows} left out. {way_out}",
            said=said,
            rows=how_many(account.leave_out(rows, UNKNOWN), "row was", "rows were"),
            way_out=way_out,
        )
    )
    return None

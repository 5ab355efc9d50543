"""What can be done to order lines: settling those that have been placed, and changing a quantity."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import date, timedelta

from flows.text.errors import InputError
from flows.workspace.folder import Workspace
from flows.workspace.ledger.changes import store_change
from flows.workspace.ledger.counts import rounds_since
from flows.workspace.ledger.database import reading, writing
from flows.workspace.ledger.ledger import WORKING_DAY, Ledger
from flows.workspace.ledger.terms import sheet_is_edited, take_in_sheet
from flows.workspace.week.deriving import SETTLED, article_of, order_lines
from flows.workspace.week.lines import CANCELLED, Line
from planner.rule import tidy

CLOCK_SLIP = timedelta(7)  # a clock that goes back further was wrong before, and is right now


def _store_placed(ledger: Ledger, line: Line, units: float | None) -> None:
    """The lines of merged items are stored as one, under the item that they count as."""
    (store, item), day = ledger.ids(line.name), str(line.day)
    others = [(day, store, each) for each in ledger.members(line.name)[1:]]
    ledger.database.executemany(
        "UPDATE lines SET placed = 0, recommended = 0, preordered = 0, is_cancelled = 1"
        " WHERE look = '' AND day = ? AND store = ? AND item = ?",
        others,
    )
    ledger.execute(
        "INSERT INTO lines"
        " (day, store, item, last_day, order_day, shelf_life, recommended, preordered, placed, is_cancelled, article)"
        " VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET order_day = excluded.order_day,"
        " recommended = excluded.recommended, preordered = excluded.preordered, placed = excluded.placed,"
        " is_cancelled = excluded.is_cancelled, article = excluded.article",
        (
            *(day, store, item, str(line.last_day), str(line.order_date), line.shelf_life),
            *(
                line.recommended,
                line.preordered - line.preordered_late,
                units,
                line.state == CANCELLED and not line.is_settled,
            ),
            json.dumps(article_of(ledger, line)) if units is not None and line.supplier else None,
        ),
    )


def place(ledger: Ledger, lines: Iterable[Line], *, is_assumed: bool = False) -> None:
    """Store lines as placed, or as cancelled, just as they stand. No run and no later pre-order then changes them.

    Where that `is_assumed`, nobody acted on a share of a short item, so undoing the shortage still gives back the rest.
    """
    for line in lines:
        if line.is_unordered:
            continue
        if not line.is_settled:
            _store_placed(ledger, line, line.wanted if is_assumed else line.quantity)
        elif len(members := ledger.members(line.name)) > 1:  # one merged into it since may still be open
            ledger.database.executemany(
                "UPDATE lines SET placed = recommended"
                " WHERE look = '' AND day = ? AND store = ? AND item = ? AND placed IS NULL",
                [(str(line.day), ledger.stores.id_of(line.store), item) for item in members],
            )


def unplace(ledger: Ledger, line: Line) -> None:
    """Take back the confirmation of a line whose order day is not over."""
    if line.is_settled and line.order_date >= ledger.today:
        _store_placed(ledger, line, None)


def correct_placed(ledger: Ledger, line: Line, units: float) -> None:
    """Say what was really ordered of a line whose order day has passed."""
    _store_placed(ledger, line, units)
    ledger.note("placed", line.wanted, units, *line.name, line.day)
    ledger.outdate(*line.name, only_kept=True)


def mark_made(ledger: Ledger, lines: Iterable[Line], *, is_made: bool) -> None:
    """Say that today's opening orders are on the shelf, or take that back. One with a round on record stays."""
    counted = {name for name, _, _ in rounds_since(ledger, ledger.today)}
    for line in lines:
        if is_made != line.is_placed and line.received is None and line.name not in counted:
            if is_made:
                place(ledger, [line])
            else:
                unplace(ledger, line)
            before, after = (None, line.quantity) if is_made else (line.quantity, None)
            ledger.note("made", before, after, *line.name, line.day)


def settle(ledger: Ledger) -> None:
    """Store as placed each line whose order day has passed.

    Nothing has been edited since the last call, so what is derived now is what the pages showed on that day.
    """
    today = ledger.today
    settled = date.fromisoformat(ledger.fact(SETTLED) or str(today))
    if settled < today:
        place(ledger, [line for line in order_lines(ledger, settled) if line.order_date < today], is_assumed=True)
    elif settled - today > CLOCK_SLIP or (settled > today and ledger.fact(WORKING_DAY)):
        ledger.execute(
            "UPDATE lines SET placed = NULL, is_cancelled = 0, article = NULL WHERE look = '' AND order_day >= ?",
            [str(today)],
        )
    elif settled > today:  # the later day's orders went out, whatever the clock says now
        place(ledger, [line for line in order_lines(ledger, today) if line.order_date <= settled], is_assumed=True)
    ledger.set_fact(SETTLED, today)


@contextmanager
def editing(workspace: Workspace) -> Iterator[Ledger]:
    """Open a write transaction in which the placed orders are settled, and any edit to the items sheet is taken in.

    At its end, short items are shared out again.
    """
    with writing(workspace) as ledger:
        settle(ledger)
        before = ledger.database.total_changes
        with suppress(InputError):  # the pages and the next run say what is wrong with it
            take_in_sheet(ledger)
        yield ledger
        if (
            ledger.database.total_changes > before
            and ledger.execute("SELECT 1 FROM supply WHERE day >= ?", [str(ledger.today)]).fetchone()
        ):
            from flows.workspace.week.shortages import share_again  # it loads numpy

            share_again(ledger)


@contextmanager
def viewing(workspace: Workspace) -> Iterator[Ledger]:
    """Open a read transaction, once any edit to the items sheet has been taken in."""
    with reading(workspace) as ledger:
        if ledger.can_write or not sheet_is_edited(ledger):
            yield ledger
            return
    with editing(workspace) as ledger:
        yield ledger


def change(ledger: Ledger, line: Line, total: float | None) -> bool:
    """Change a line's quantity, pre-orders included. None, or the recommended one, undoes that. Gives whether it moved.

    A change to a placed line corrects what was placed.
    """
    if line.recommended is None:
        raise InputError("On {day:short} nothing is planned. Change pre-orders on the Calendar page.", day=line.day)
    if total is None or total == line.recommended:
        total, units = line.recommended, None
    elif total < line.preordered:
        raise InputError(
            "{preordered:amount} are pre-ordered for {day:short}. Type at least that, or cancel the pre-order on the"
            " Calendar page.",
            preordered=line.preordered,
            day=line.day,
        )
    elif line.share is not None and total > line.share:
        raise InputError(
            "It is short on {day:short}, and this shop's share is {share:amount}. Change what there is on the Kitchen"
            " page.",
            day=line.day,
            share=line.share,
        )
    else:
        units = tidy(total - line.preordered)
    if total == line.wanted and (units is None) != line.is_changed:
        return False
    store_change(ledger, line.name, line.day, units)
    if line.is_settled:
        _store_placed(ledger, line, total)
    ledger.note("quantity", line.wanted, total, *line.name, line.day)
    ledger.outdate(*line.name, first=line.last_day + timedelta(1), only_kept=True)
    return True

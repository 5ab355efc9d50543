"""The stores' shares of a short item, worked out from its lines with no new plan."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from flows.planning.changes import points_of
from flows.text.names import Name
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.week.deriving import constraints_of, order_lines
from flows.workspace.week.lines import Line
from planner.rule import tidy
from planner.sharing import DUST, Claim, share_out

WEIGHED_STEP = 0.1  # of an item that is sold by weight, and has no pack
MOST_STEPS = 1000  # in one store's order; a larger one is shared in larger steps
WORTH_OF_ANY = 1e-4  # of money; every unit that was ordered is worth sending, so that none is left in the kitchen


class Sharing(NamedTuple):
    """A short item on one day. `lines` are the stores', with their shares."""

    item: str
    day: date
    units: float
    lines: list[Line]

    @property
    def is_enough(self) -> bool:
        return all(line.share is None for line in self.lines) and self.left_over >= 0

    @property
    def wanted(self) -> float:
        return tidy(sum(line.wanted for line in self.lines))

    @property
    def left_over(self) -> float:
        """What makes no whole pack, or would not sell. It is below 0 if more has already been sent out."""
        return tidy(
            round(self.units - sum(line.quantity if line.came is None else line.came for line in self.lines), 3)
        )

    @property
    def unmet(self) -> float:
        """The pre-ordered units that no share covers."""
        return tidy(sum(max(line.preordered - line.quantity, 0) for line in self.lines))


def _profits(line: Line, orders: np.ndarray, wanted: float) -> np.ndarray:
    """The profit of each order.

    A manager may know better, so their own quantity is taken to be the best: the demand is scaled to suit it.
    """
    if not (line.alone or line.forgone):
        return orders * line.advice.loss
    steps, forgone = points_of(line.alone or line.forgone)
    best = steps[forgone.argmin()] if line.alone else (line.recommended or 0) - line.preordered + line.preordered_late
    steps = steps if line.alone else steps + best
    scale = (wanted - line.preordered) / best if line.is_changed and best > 0 and wanted > line.preordered else 1
    return -scale * np.interp((orders - line.preordered) / scale, steps, forgone)


def _claim(ledger: Ledger, line: Line) -> Claim:
    """A line with top-ups will get none, so it would open with more."""
    limits, wanted = constraints_of(ledger, line.name), line.wanted
    pack = limits.case_pack or max(
        WEIGHED_STEP if wanted % 1 else 1, np.ceil(wanted / MOST_STEPS) * (wanted > MOST_STEPS)
    )
    if line.alone and not (line.is_changed or line.has_gone_out):
        steps, forgone = points_of(line.alone)
        best = round((steps[forgone.argmin()] + line.preordered) / pack) * pack
        wanted = max(wanted, min(best, limits.capacity or best))
    least = min(limits.covering(line.preordered), wanted)
    above = np.arange(least + pack if least else max(limits.smallest_order, pack), wanted - DUST, pack)
    orders = np.unique(np.round([least, *above, wanted], 6))
    gains = np.maximum(np.diff(_profits(line, orders, wanted)), WORTH_OF_ANY * np.diff(orders))
    return Claim(np.column_stack([orders, np.append(0, gains.cumsum())]), min(line.preordered, wanted), pack)


def _most(line: Line) -> float:
    """All that a line could ever take, with its top-ups."""
    return line.wanted + (float(points_of(line.alone)[0, -1]) if line.alone else 0)


def _shares(ledger: Ledger, lines: Sequence[Line], units: float) -> dict[Name, float]:
    """What has been checked in, or is on its store's shelf, can no longer be shared."""
    gone = [line for line in lines if line.received is not None or (line.is_placed and not line.is_bought)]
    open_lines = [line for line in lines if line not in gone]
    units = max(units - sum(line.quantity if line.received is None else line.received for line in gone), 0)
    shares = {line.name: line.share for line in gone if line.share is not None}
    topped_up = [line for line in gone if line.alone and line.received is None]
    if sum(map(_most, open_lines)) + sum(_most(line) - line.wanted for line in topped_up) > units + DUST:
        shares |= {line.name: line.quantity for line in topped_up}  # it keeps what it has, and gets no more
        found = share_out([_claim(ledger, line) for line in open_lines], units)
        shares |= {line.name: tidy(round(share, 6)) for line, share in zip(open_lines, found, strict=True)}
    return shares


def _lines(ledger: Ledger, item: str, day: date) -> list[Line]:
    every = order_lines(ledger, day, until=day, items=[item])
    return [line for line in every if line.day == day and line.stands]


def supplies(ledger: Ledger, first: date, last: date = date.max) -> dict[tuple[str, date], float]:
    """What there is of each short item, by its name and the day. Those of merged items add up."""
    found: dict[tuple[str, date], float] = {}
    for day, item, units in ledger.execute(
        "SELECT * FROM supply WHERE day BETWEEN ? AND ? ORDER BY day", [str(first), str(last)]
    ):
        key = ledger.counted_as("", ledger.items.by_id[item])[1], date.fromisoformat(day)
        found[key] = found.get(key, 0) + units
    return found


def sharings(ledger: Ledger, day: date) -> list[Sharing]:
    return [
        Sharing(item, day, tidy(units), _lines(ledger, item, day))
        for (item, _), units in supplies(ledger, day, day).items()
    ]


def share_again(ledger: Ledger) -> None:
    """Work out the shares from today on. Every edit ends with this, so they follow pre-orders and new plans."""
    shares = [
        (str(day), *ledger.ids(name), share)
        for (item, day), units in supplies(ledger, ledger.today).items()
        for name, share in _shares(ledger, _lines(ledger, item, day), units).items()
    ]
    ledger.execute("DELETE FROM shares WHERE day >= ?", [str(ledger.today)])
    ledger.database.executemany("INSERT INTO shares VALUES (?, ?, ?, ?)", shares)


def set_supply(ledger: Ledger, item: str, day: date, units: float | None) -> bool:
    """Say that all the stores together can have only so many of an item. None undoes that. Gives whether it is new."""
    item = ledger.counted_as("", item)[1]
    if (before := supplies(ledger, day, day).get((item, day))) == units:
        return False
    members = [id for id, name in ledger.items.by_id.items() if ledger.counted_as("", name)[1] == item]
    ledger.database.executemany("DELETE FROM supply WHERE day = ? AND item = ?", [(str(day), id) for id in members])
    if units is not None:
        ledger.execute("INSERT INTO supply VALUES (?, ?, ?)", [str(day), ledger.items.id_of(item), units])
    ledger.note("supply", before, units, item=item, day=day)
    ledger.outdate(item=item, first=day + timedelta(1), only_kept=True)
    share_again(ledger)
    return True

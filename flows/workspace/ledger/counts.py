"""What was counted at the counter and at closing."""

import json
from datetime import date, timedelta
from typing import NamedTuple, TypeAlias

from flows.terms.cycles import clock
from flows.text.names import Name
from flows.text.phrases import amount
from flows.workspace.ledger.ledger import Ledger


class Count(NamedTuple):
    """One item's day in the stock record. None is unknown, and `empty_at` is a minute of the trading day."""

    stocked: float | None = None
    left_over: float | None = None
    wasted: float | None = None
    sold_out: float | None = None
    empty_at: float | None = None
    batches: tuple[tuple[int, float, bool], ...] | None = None  # each with the fields of `ingest.sales.Batch`

    def plus(self, other: "Count") -> "Count":
        """Two merged items' figures add up, and both must have sold out."""
        ways = sum, sum, sum, min, max, lambda each: sum(each, ())
        known = ([figure for figure in pair if figure is not None] for pair in zip(self, other, strict=True))
        return Count._make(way(figures) if figures else None for way, figures in zip(ways, known, strict=True))  # type: ignore[operator]

    def over(self, other: "Count") -> "Count":
        """This count, with the other's figures where this has none."""
        return Count._make(theirs if own is None else own for own, theirs in zip(self, other, strict=True))


class Round(NamedTuple):
    """One item at one top-up time. `minute` is that of the trading day, and None where periods are days."""

    day: date
    minute: int | None
    left: float
    baked: float
    is_baked_typed: bool  # else it is the plan's answer to `left`, and follows a correction of that

    def __str__(self) -> str:
        return f"{amount(self.left)} left, {amount(self.baked)} baked"


Counts: TypeAlias = dict[tuple[Name, date], Count]
Rounds: TypeAlias = dict[tuple[Name, date, int], Round]  # by series, the cycle's start and the period


def counts_between(
    ledger: Ledger, first: date = date.min, last: date = date.max, store_name: str | None = None
) -> Counts:
    """The counts of one store, or of all."""
    found: Counts = {}
    rows = ledger.execute(
        "SELECT * FROM counts WHERE day BETWEEN ? AND ? AND (? OR store = ?)",
        [str(first), str(last), store_name is None, ledger.stores.find(store_name or "")],
    )
    for day, store, item, *figures, batches, _ in rows:
        count = Count._make([*figures, batches and tuple(map(tuple, json.loads(batches)))])
        key = ledger.series(store, item), date.fromisoformat(day)
        found[key] = found[key].plus(count) if key in found else count
    return found


def _recount_outcome(ledger: Ledger, name: Name, day: date, count: Count) -> None:
    """Put a corrected count into the Savings at once. A run works out only the last days again."""
    for item in ledger.members(name):
        place = str(day), ledger.stores.id_of(name[0]), item
        row = ledger.execute(
            "SELECT rowid, day, keeps FROM outcomes WHERE last_day = ? AND store = ? AND item = ?", place
        ).fetchone()
        if row is None:
            continue
        id, start, keeps = row
        known = [each for each in (count.wasted, None if keeps else count.left_over) if each is not None]
        earlier = counts_between(ledger, date.fromisoformat(start), day - timedelta(1))
        before = sum(each.wasted or 0 for (its, _), each in earlier.items() if its == name)
        ledger.execute(
            "UPDATE outcomes SET counted = :waste IS NOT NULL, wasted = coalesce(:waste, uncounted_waste),"
            " waste_cost = coalesce(:waste, uncounted_waste) * loss, sold_out = coalesce(:left = 0, sold_out)"
            " WHERE rowid = :id",
            {"waste": before + max(known) if known else None, "left": count.left_over, "id": id},
        )
        return


def save_count(ledger: Ledger, name: Name, day: date, before: Count, count: Count) -> None:
    """Put a count in place of the one that was shown."""
    if count == before:
        return
    ledger.remove("counts", name, day=day)
    if count != Count():
        figures = *count[:-1], count.batches and json.dumps(count.batches), ledger.now.isoformat(timespec="seconds")
        ledger.execute(
            "INSERT INTO counts VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", (str(day), *ledger.ids(name), *figures)
        )
    for what, old, new in zip(Count._fields, before, count, strict=True):
        if old != new:
            ledger.note(what, old, new, *name, day)
    ledger.outdate(*name, only_kept=True)
    if (before.left_over, before.wasted) != (count.left_over, count.wasted):
        _recount_outcome(ledger, name, day, count)


def rounds_since(ledger: Ledger, since: date = date.min) -> Rounds:
    found: Rounds = {}
    rows = ledger.execute("SELECT * FROM rounds WHERE cycle_start >= ?", [str(since)])
    for start, store, item, period, day, minute, left, baked, is_typed, _ in rows:
        key = ledger.series(store, item), date.fromisoformat(start), period
        if merged := found.get(key):
            left, baked = left + merged.left, baked + merged.baked
        found[key] = Round(date.fromisoformat(day), minute, left, baked, bool(is_typed))
    return found


def save_round(ledger: Ledger, key: tuple[Name, date, int], before: Round | None, entry: Round | None) -> None:
    """Put a round in place of the one that was shown. None removes that."""
    if entry == before:
        return
    name, start, period = key
    ledger.remove("rounds", name, cycle_start=start, period=period)
    if entry:
        row = (
            str(start),
            *ledger.ids(name),
            period,
            str(entry.day),
            *entry[1:],
            ledger.now.isoformat(timespec="seconds"),
        )
        ledger.execute("INSERT INTO rounds VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", row)
    either = entry or before
    assert either is not None
    ledger.note(
        "round" if either.minute is None else f"round at {clock(either.minute)}", before, entry, *name, either.day
    )

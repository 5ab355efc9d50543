"""What the records say of the shelves of goods that keep: when each was empty, and what it holds now."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from flows.history.daily import DailySales
from flows.history.inputs import OnHand
from flows.history.keeping.carrying import DUST, Carried, Movements, as_dated, carry, without_oldest
from flows.history.preorders import Preorders
from flows.history.sell_outs.marks import AT_CLOSING, Marks, Source
from flows.history.sell_outs.stock import StockRecord
from flows.ingest.sales import DatedBatch
from planner.terms import Keeping


class ShelfDays(NamedTuple):
    """What became of one item's stock on each day of the sales."""

    sold: np.ndarray  # pre-orders included
    short: np.ndarray  # of those, the units beyond what was thought to be there
    wasted: np.ndarray  # as it was written down, or else what is taken to have expired
    is_counted: np.ndarray  # whether that was written down
    expired: np.ndarray
    overnight: np.ndarray


class Shelves:
    """The shelves of goods that keep, by their records.

    `ordered` has the series, day and quantity of each delivery that a workspace's plans asked for.

    Each is taken to have come, unless the stock record says what came that day.
    """

    def __init__(
        self,
        daily: DailySales,
        keeping: Mapping[int, Keeping],
        record: StockRecord | None,
        ordered: pd.DataFrame | None,
        preorders: Preorders,
    ) -> None:
        self.daily, self.series, self._keeping = daily, np.array(list(keeping)), list(keeping.values())
        self._record, self._ordered = record, ordered
        self._row = {series: row for row, series in enumerate(keeping)}
        self._sold = preorders.with_collected(daily.by_day(np.nan_to_num(daily.quantity)).clip(0))[self.series]

    def _spread(self, rows: pd.DataFrame, column: str, into: np.ndarray) -> np.ndarray:
        rows = rows[rows["series"].isin(self._row) & rows["day"].between(0, into.shape[1] - 1) & rows[column].notna()]
        into[rows["series"].map(self._row).to_numpy(int), rows["day"].to_numpy(int)] = rows[column].to_numpy(float)
        return into

    def _recorded(self, column: str, days: int) -> np.ndarray:
        values = np.full((len(self.series), max(days, self.daily.days)), np.nan)
        if self._record is None:
            return values[:, :days]
        values[:, : self.daily.days] = getattr(self._record, column)[self.series]
        later = self._record.later
        return (values if later is None else self._spread(later, column, values))[:, :days]

    def _sellable(self, days: int) -> np.ndarray:
        marks = np.zeros((len(self.series), days))
        if self._record is not None and self._record.sellable is not None:
            self._spread(self._record.sellable, "sellable", marks)
        return marks > 0

    def _movements(self, days: int) -> Movements:
        weekdays = np.array([[each.delivers_on(day) for day in range(7)] for each in self._keeping])
        dated: dict[int, list[tuple[int, DatedBatch]]] = defaultdict(list)
        for (series, day), batches in self._record.batches.items() if self._record else ():
            dated[day] += [(self._row[series], batch) for batch in batches if series in self._row]
        return Movements(
            np.array([each.shelf_life for each in self._keeping]),
            np.array([each.newest_first for each in self._keeping]),
            weekdays[:, self.daily.weekday(np.arange(days))],
            delivered=self._recorded("stocked", days),
            counted=self._recorded("left_over", days),
            wasted=self._recorded("wasted", days),
            dated=dated,
            sellable=self._sellable(days),
        )

    def _by_plan(self, moves: Movements) -> np.ndarray:
        """[item, day]: the deliveries that only a plan speaks for."""
        planned = np.full(moves.delivered.shape, np.nan)
        if self._ordered is None:
            return planned
        by_day = self._ordered.groupby(["series", "day"], as_index=False)["quantity"].sum()
        return np.where(np.isnan(moves.delivered), self._spread(by_day, "quantity", planned), np.nan)

    def left_at_closing(self) -> np.ndarray:
        """[item, day], by the stock record alone; NaN where it does not say."""
        moves = self._movements(self.daily.days)
        # Once deliveries are no longer written down, the sums say nothing.
        days = np.arange(self.daily.days)
        last_delivery = np.where(np.isnan(moves.delivered), -np.inf, days).max(1)
        by_sums = np.where(days < (last_delivery + moves.life)[:, None], carry(moves, self._sold).left, np.nan)
        return np.where(moves.wasted > 0, moves.wasted, np.where(np.isnan(moves.counted), by_sums, moves.counted))

    def plan_sell_outs(self) -> Marks:
        """The days on which sales stopped just where the plans' deliveries ran out."""
        moves = self._movements(self.daily.days)
        planned = self._by_plan(moves)
        left = carry(replace(moves, delivered=np.fmax(moves.delivered, planned)), self._sold).left
        row, day = np.nonzero((left < DUST) & np.maximum.accumulate(~np.isnan(planned), axis=1))
        return Marks.of(Source.PLAN, (self.series[row], day), AT_CLOSING)

    def by_day(self) -> dict[int, ShelfDays]:
        """Each series' days, with the plans' deliveries taken to have come."""
        moves = self._movements(self.daily.days)
        carried = carry(replace(moves, delivered=np.fmax(moves.delivered, self._by_plan(moves))), self._sold)
        is_counted, noted = ~np.isnan(moves.wasted), np.nan_to_num(moves.wasted)
        # What is written down on the morning after it expired must not count twice.
        expired = (carried.ended - np.pad(noted[:, 1:], ((0, 0), (0, 1)))).clip(0)
        figures = (
            self._sold,
            carried.short,
            np.where(is_counted, noted, expired),
            is_counted,
            expired,
            carried.overnight,
        )
        return {series: ShelfDays(*(each[row] for each in figures)) for series, row in self._row.items()}

    def on_hand(self, today: int, days: int, unseen: np.ndarray, closed_days: Sequence[int]) -> list[OnHand]:
        """The stock this morning, with what is due in so many days.

        `unseen` is [item, day]: demand since the last sale.

        `closed_days` are how long each item's store now stays shut.
        """
        moves = self._movements(today + days)
        planned = self._by_plan(moves)
        moves = replace(moves, delivered=np.fmax(moves.delivered, planned))
        for row, keeping in enumerate(self._keeping):
            # A plan for a past day must not see what was ordered since.
            moves.delivered[row, today + keeping.lead_days : self.daily.days] = np.nan
            for day in range(max(today, self.daily.days), today + min(closed_days[row], days)):
                _count_earlier(moves, row, day, today - 1)
        seen = min(today - unseen.shape[1], self.daily.days)
        carried = carry(moves, np.hstack([self._sold[:, :seen], unseen]))
        thrown = np.zeros(len(self.series))
        if today >= self.daily.days:  # what has been thrown away today, beyond what ended last night
            thrown = (np.nan_to_num(moves.wasted[:, today]) - carried.expired).clip(0)
        return [
            self._on_hand(row, moves, carried, planned[row], today, seen, thrown[row])
            for row in range(len(self.series))
        ]

    def _on_hand(
        self, row: int, moves: Movements, carried: Carried, planned: np.ndarray, today: int, seen: int, thrown: float
    ) -> OnHand:
        life, due = moves.life[row], moves.delivered[row, today:]
        counts, deliveries = (np.flatnonzero(~np.isnan(each[row, :today])) for each in (moves.counted, moves.delivered))
        later = today + np.flatnonzero(~np.isnan(moves.counted[row, today:]))
        # Stock from before the last count, or that has all expired, cannot make today's figure wrong.
        since = max(*(counts[-1:] + 1), *deliveries[:1], today - life, 0)
        dated = ((day, *each) for day in range(since - 1, today) for each in moves.dated.get(day, ()))
        shelf = np.append(carried.shelf[row, : life - 1], np.nan_to_num(due[0]))
        if delivered := [batch for item, batch in moves.dated.get(today, ()) if item == row and not batch.counted]:
            shelf = as_dated(shelf, delivered, today, life)
        shelf = without_oldest(shelf[None], np.array([thrown]))[0]
        return OnHand(
            batches=tuple(shelf[:-1].tolist()),
            due=(float(shelf[-1]), *np.nan_to_num(due[1:]).tolist()),
            is_ordered=not np.isnan(np.fmax(planned, moves.delivered[row])[today:]).all(),
            at_opening=float(carried.shelf[row].sum()),
            known=bool(len(counts) or len(deliveries) or not np.isnan(due).all()),
            counted=self.daily.date_of(int(counts[-1])) if len(counts) else None,
            by_plan=bool((planned[since:] > 0).any()),
            short=float(carried.short[row, since:seen].sum()) if len(counts) or len(deliveries) else 0,
            expired=float(carried.expired[row]),
            outlasts=any(item == row and batch.expires >= day + life for day, item, batch in dated),
            counted_later=self.daily.date_of(int(later[0])) if len(later) and today >= self.daily.days else None,
        )


def _count_earlier(moves: Movements, row: int, day: int, to: int) -> None:
    """Move a count to an earlier day.

    Nothing sells while a store is shut, so a count made then holds for the night before the order.
    """
    if np.isnan(moves.counted[row, day]):
        return
    moves.counted[row, to], moves.counted[row, day] = moves.counted[row, day], np.nan
    moves.wasted[row, to + 1 : day + 1] = np.nan  # the count has left that out
    if moves.sellable is not None:
        moves.sellable[row, to] = moves.sellable[row, day]
    others = [each for each in moves.dated.get(to, ()) if each[0] != row or not each[1].counted]
    moves.dated[to] = others + [each for each in moves.dated.get(day, ()) if each[0] == row and each[1].counted]

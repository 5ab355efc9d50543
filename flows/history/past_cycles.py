"""The cycles that a backtest replays: each item's inputs as they stood before, and the sales that then came."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from statistics import fmean
from typing import NamedTuple, TypeAlias

import numpy as np

from fitting.baseline.baseline import Refitter
from fitting.fit import SeriesHistory
from flows.history.ahead.forecasts import Forecasts
from flows.history.cycle_history import CycleHistory
from flows.history.histories import CycleHistories
from flows.history.inputs import ItemInputs
from flows.history.keeping.deliveries import LOOKED_AT, DeliveryDays, kept_inputs
from flows.history.records import ShopRecords
from flows.history.sell_outs.slots import LATEST
from flows.terms.cycles import ShelfLife
from flows.terms.options import HistoryOptions
from flows.terms.suppliers import Supplier
from flows.text.errors import InputError
from flows.text.messages import Message, message_of, say
from flows.text.names import Name
from flows.text.phrases import counted
from planner.rule import tidy
from planner.terms import Costs, Keeping

Place: TypeAlias = tuple[str, str, date]  # the store, the item and the cycle's start
# Once an item has so many cycles, the paper's method is fitted again only when they have grown by so much. One more day
# hardly moves a fit to years of them, and those fits would be most of a backtest's work.
LONG_HISTORY, WORTH_REFITTING = 365, 1.02


@dataclass(frozen=True)
class PastCycle:
    """One item in one past cycle. It has no inputs if `plan` would have skipped it."""

    place: Place
    series: int
    period_edges: tuple[int, ...]  # where each period starts and the last ends, as `moments` counts them
    demands: list[float]
    last4: float
    costs: Costs
    inputs: ItemInputs | None  # on the chosen demand model
    stationary: ItemInputs | None  # on the paper's
    keeping: Keeping | None = None  # then this is a day, and it has inputs only if a delivery could be ordered for it
    open: bool = True
    supplier: Supplier | None = None


def moments(day: np.ndarray, minute: np.ndarray) -> np.ndarray:
    """One number that orders sales in time. An untimed sale comes first in its day."""
    return day.astype(np.int64) * LATEST + np.maximum(minute, 0)


def _period_edges(history: CycleHistory, cycle: int) -> tuple[int, ...]:
    start, end = (day * LATEST for day in history.starts[cycle : cycle + 2].tolist())
    unit = 1 if history.judged.cycle.days == 1 else LATEST
    return start, *(min(start + cut * unit, end) for cut in history.judged.cuts), end


def _last4(history: CycleHistory, series: int, cycle: int, known: int) -> float:
    totals = history.totals[series].take(history.like_cycles(series, cycle, known)).tolist()
    return tidy(math.floor(fmean(totals) + 0.5) if all(each % 1 == 0 for each in totals) else round(fmean(totals), 3))


class _Group(NamedTuple):
    """The series of one shelf life that are ordered on the same days, and all keep or all do not."""

    histories: CycleHistories
    refitter: Refitter
    members: list[int]
    order_days: dict[int, int]  # by the day of arrival
    keeps: bool


class PastCycles:
    """The `last` open cycles of the chosen items. `days` are those on which any of them starts."""

    def __init__(self, records: ShopRecords, options: HistoryOptions, last: int, *, following: bool = False) -> None:
        """Where the shop is `following` its plans, its past sales change from day to day."""
        if last < 1:
            raise InputError(
                "There must be 1 or more cycles to replay; got {last}. {Pass --last} with such a number.", last=last
            )
        self._records, self._adaptive, self._following = records, options.adaptive, following
        self._chosen = records.chosen(records.daily.days)
        self._reasons: dict[int, Message] = {}  # by series: why it could last not be planned
        self._planned: set[int] = set()
        self._standing: dict[int, tuple[tuple[int, ...], SeriesHistory]] = {}  # with the cuts of its periods
        self._starting: dict[int, list[_Group]] = defaultdict(list)
        self.warnings = list(records.warnings)
        groups, self._skipped = records.by_shelf_life(self._chosen, records.daily.days)
        recorded = replace(options, sell_outs="off")
        for shelf_life, members in groups.items():
            if history := self._as_of(CycleHistories(shelf_life, recorded), records, members, records.daily.days):
                cycles = np.flatnonzero(history.open[members].any(0))[1:]
                if len(cycles) < last:
                    found = counted(len(cycles), f"{shelf_life.cycle.name} cycle")
                    self.warnings.append(say("Only {found} can be replayed, not {last}.", found=found, last=last))
                self._add_groups(shelf_life, options, members, history.starts[cycles[-last:]].tolist())
        self.days = sorted(self._starting)

    def _add_groups(
        self, shelf_life: ShelfLife, options: HistoryOptions, members: list[int], starts: list[int]
    ) -> None:
        records, alike, order_days = self._records, defaultdict(list), {}
        for series in members:
            keeps, timetable = series in records.keeping, records.items.timetable(records.daily.names[series])
            if (key := (records.daily.store[series], timetable, keeps)) not in order_days:
                # Goods that keep go on ageing, and arriving, on a day that the shop turned out to be shut.
                days = range(starts[0], starts[-1] + 1) if keeps and starts else starts
                order_days[key] = tuple((day, records.order_day(series, day)) for day in days)
            alike[order_days[key], keeps].append(series)
        for (ordered, keeps), its in alike.items():
            histories, refitter = CycleHistories(shelf_life, options), Refitter(checkpoints=self._following)
            group = _Group(histories, refitter, its, dict(ordered), keeps)
            for day in group.order_days:
                self._starting[day].append(group)

    def on(self, day: int, records: ShopRecords | None = None) -> list[PastCycle]:
        """The past cycles that start on a day.

        Other `records` may be given each day, if only the last cycle's sales change.
        """
        found: list[PastCycle] = []
        for group in self._starting[day]:
            today = max(group.order_days[day], 0)
            beyond = LOOKED_AT + day - today if group.keeps else 0
            if history := self._as_of(group.histories, records or self._records, group.members, today, beyond):
                known = max(history.cycle_of(group.order_days[day]), 0)
                baseline = group.refitter.fit(history.cycles, known) if self._adaptive else None
                replayed = self._days if group.keeps else self._cycles
                found += replayed(Forecasts(history, known, baseline, explained=False), group.members, day)
        return found

    @property
    def planned(self) -> set[Name]:
        """The series that have had inputs for any cycle so far."""
        return {self._records.daily.names[series] for series in self._planned}

    @property
    def skipped(self) -> list[Message]:
        """Why the others have had none."""
        names = self._records.daily.names
        noted = self.planned | {note.name for note in self._skipped}
        return self._skipped + [
            self._reasons.get(series, say("no complete cycle to replay.")).about(names[series])
            for series in self._chosen
            if names[series] not in noted
        ]

    def _as_of(
        self, histories: CycleHistories, records: ShopRecords, members: list[int], day: int, beyond: int = 0
    ) -> CycleHistory | None:
        try:
            return histories.as_of(records, day, beyond)
        except ValueError as error:
            self._reasons.update(dict.fromkeys(members, say("{error}.", error=error)))
            return None

    def _papers_history(self, forecasts: Forecasts, series: int, cycle: int) -> SeriesHistory:
        """All the item's past, as stationary demand. It is the same object until it is worth fitting again."""
        history, known = forecasts.history, forecasts.known
        cycles = np.count_nonzero(history.cycles.observed[series, :known])
        if cycles < LONG_HISTORY or (history.open_share(series, cycle) < 1).any():
            return history.series_history(series, cycle, known, None)
        cuts, standing = self._standing.get(series, (None, None))
        if not (standing and cuts == history.judged.cuts and 1 <= cycles / standing.sales.shape[1] < WORTH_REFITTING):
            standing = history.series_history(series, cycle, known, None)
            self._standing[series] = history.judged.cuts, standing
        return standing

    def _past_cycle(
        self, forecasts: Forecasts, series: int, day: int, inputs_from: Callable[[Forecasts], ItemInputs] | None
    ) -> Iterator[PastCycle]:
        history, known, cycle = forecasts.history, forecasts.known, forecasts.history.cycle_of(day)
        try:
            costs = self._records.terms(series, int(history.starts[known])).costs
        except InputError as error:
            self._reasons[series] = message_of(error)
            return
        inputs = stationary = None
        try:
            if inputs_from:
                inputs = inputs_from(forecasts)
                if not forecasts.baseline:
                    stationary = inputs
                elif inputs.kept:
                    stationary = inputs_from(forecasts.stationary)
                else:
                    stationary = replace(inputs, costs=costs, history=self._papers_history(forecasts, series, cycle))
                self._planned.add(series)
        except InputError as error:
            self._reasons[series] = message_of(error)
        place, is_open = (*history.daily.names[series], history.daily.date_of(day)), bool(history.open[series, cycle])
        demands, last4 = (history.sold[series, cycle] * is_open).tolist(), _last4(history, series, cycle, known)
        edges, keeping = _period_edges(history, cycle), self._records.keeping.get(series)
        yield PastCycle(
            place,
            series,
            edges,
            demands,
            last4,
            costs,
            inputs,
            stationary,
            keeping,
            is_open,
            self._records.items.supplier(place[:2]),
        )

    def _cycles(self, forecasts: Forecasts, members: list[int], day: int) -> Iterator[PastCycle]:
        observed, cycle = forecasts.history.open, forecasts.history.cycle_of(day)
        for series in members:
            if observed[series, cycle] and observed[series, : forecasts.known].any():
                daily, inputs_from = forecasts.history.daily, partial(Forecasts.inputs, series=series, cycle=cycle)
                timetable = self._records.items.timetable(daily.names[series])
                if forecasts.history.judged.cycle.days != 1 or timetable.delivers_on(daily.date_of(day)):
                    yield from self._past_cycle(forecasts, series, day, inputs_from)

    def _days(self, forecasts: Forecasts, members: list[int], day: int) -> Iterator[PastCycle]:
        """The past days of goods that keep. `last4` is for all the days that the delivery covers."""
        history, today, stores = forecasts.history, forecasts.known, forecasts.history.daily.store
        calendar = history.records.trading(today)
        store_open = {
            store: calendar.open_on(store, today, LOOKED_AT + day - today) for store in set(stores[members].tolist())
        }
        for series in members:
            if not history.open[series, :today].any():
                continue
            deliveries = DeliveryDays(history.records, series, today, store_open[stores[series]], day)
            due = deliveries.first == day - today
            inputs_from = partial(kept_inputs, deliveries=deliveries) if due else None
            for past in self._past_cycle(forecasts, series, day, inputs_from):
                covered = deliveries.covered() if due else []
                yield replace(past, last4=tidy(sum(_last4(history, series, today + each, today) for each in covered)))

"""The cycles that a backtest replays: each item's inputs as they stood before, and the sales that then came."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple, TypeAlias

import numpy as np

from fitting.baseline.baseline import Refitter
from flows.history.cycle_history import CycleHistory
from flows.history.histories import CycleHistories
from flows.history.inputs import ItemInputs
from flows.history.records import ShopRecords
from flows.history.sell_outs.slots import LATEST
from flows.terms.options import HistoryOptions
from flows.text.errors import InputError
from flows.text.names import Name
from flows.text.notes import Note
from flows.text.phrases import counted
from planner.rule import tidy
from planner.terms import Costs

Place: TypeAlias = tuple[str, str, date]  # the store, the item and the cycle's start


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


def moments(day: np.ndarray, minute: np.ndarray) -> np.ndarray:
    """One number that orders sales in time. An untimed sale comes first in its day."""
    return day.astype(np.int64) * LATEST + np.maximum(minute, 0)


def _period_edges(history: CycleHistory, cycle: int) -> tuple[int, ...]:
    start, end = (int(day) * LATEST for day in history.starts[cycle : cycle + 2])
    unit = 1 if history.judged.cycle.days == 1 else LATEST
    return start, *(min(start + cut * unit, end) for cut in history.judged.cuts), end


def _last4(history: CycleHistory, series: int, cycle: int, known: int) -> float:
    totals = history.sold[series, history.like_cycles(series, cycle, known)].sum(1)
    return tidy(np.floor(totals.mean() + 0.5) if (totals % 1 == 0).all() else round(totals.mean(), 3))


class _Group(NamedTuple):
    """The series of one shelf life."""

    histories: CycleHistories
    refitter: Refitter
    members: list[int]


class PastCycles:
    """The `last` open cycles of the chosen items. `days` are those on which any of them starts."""

    def __init__(self, records: ShopRecords, options: HistoryOptions, last: int, *, following: bool = False) -> None:
        """Where the shop is `following` its plans, its past sales change from day to day."""
        if last < 1:
            raise InputError(f"There must be 1 or more cycles to replay; got {last}. Pass --last with such a number.")
        self._records, self._adaptive, self._lead_days = records, options.adaptive, options.lead_days
        self._chosen = records.chosen(records.daily.days)
        self._reasons: dict[int, str] = {}  # by series: why it could last not be planned
        self._planned: set[int] = set()
        self._starting: dict[int, list[_Group]] = defaultdict(list)
        self.warnings = list(records.warnings)
        groups, self._skipped = records.by_shelf_life(self._chosen)
        recorded = replace(options, sell_outs="off")
        for shelf_life, members in groups.items():
            if history := self._as_of(CycleHistories(shelf_life, recorded), records, members, records.daily.days):
                group = _Group(CycleHistories(shelf_life, options), Refitter(checkpoints=following), members)
                cycles = np.flatnonzero(history.open[members].any(0))[1:]
                if len(cycles) < last:
                    found = counted(len(cycles), f"{shelf_life.cycle.name} cycle")
                    self.warnings.append(f"Only {found} can be replayed, not {last}.")
                for cycle in cycles[-last:]:
                    self._starting[int(history.starts[cycle])].append(group)
        self.days = sorted(self._starting)

    def on(self, day: int, records: ShopRecords | None = None) -> list[PastCycle]:
        """Those that start on a day. Other `records` may be given each day, if only the last cycle's sales change."""
        found: list[PastCycle] = []
        for histories, refitter, members in self._starting[day]:
            if history := self._as_of(histories, records or self._records, members, max(day - self._lead_days, 0)):
                found += self._cycles(history, members, day, refitter)
        return found

    @property
    def planned(self) -> set[Name]:
        """The series that have had inputs for any cycle so far."""
        return {self._records.daily.names[series] for series in self._planned}

    @property
    def skipped(self) -> list[Note]:
        """Why the others have had none."""
        names = self._records.daily.names
        noted = self.planned | {note[:2] for note in self._skipped}
        return self._skipped + [
            Note(*names[series], self._reasons.get(series, "no complete cycle to replay."))
            for series in self._chosen
            if names[series] not in noted
        ]

    def _as_of(
        self, histories: CycleHistories, records: ShopRecords, members: list[int], day: int
    ) -> CycleHistory | None:
        try:
            return histories.as_of(records, day)
        except ValueError as error:
            self._reasons.update(dict.fromkeys(members, f"{error}."))
            return None

    def _cycles(self, history: CycleHistory, members: list[int], day: int, refitter: Refitter) -> Iterator[PastCycle]:
        daily, cycle = history.daily, history.cycle_of(day)
        known = max(history.cycle_of(day - self._lead_days), 0)
        baseline = refitter.fit(history.cycles, known) if self._adaptive else None
        observed, period_starts = history.open, history.period_starts(cycle, known)
        edges = _period_edges(history, cycle)
        for series in members:
            if not (observed[series, cycle] and observed[series, :known].any()):
                continue
            try:
                costs = self._records.terms(series, int(history.starts[known])).costs
            except InputError as error:
                self._reasons[series] = str(error)
                continue
            inputs = stationary = None
            try:
                inputs = history.inputs(series, cycle, known, baseline, period_starts)
                stationary = inputs if baseline is None else history.inputs(series, cycle, known, None, period_starts)
                self._planned.add(series)
            except InputError as error:
                self._reasons[series] = str(error)
            demands, last4 = history.sold[series, cycle].tolist(), _last4(history, series, cycle, known)
            place = *daily.names[series], daily.date_of(day)
            yield PastCycle(place, series, edges, demands, last4, costs, inputs, stationary)

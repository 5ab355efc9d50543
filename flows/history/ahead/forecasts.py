"""Each item's inputs for the cycles after those known: the first in full, and the others against it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fitting.baseline.baseline import Baseline
from flows.history.cycle_history import CycleHistory
from flows.history.inputs import ItemInputs, LaterCycle, OtherCycle
from flows.history.reasons import assumed_price

FAR_BUSIER = 3  # times the fitted cycle's demand; its fit says too little of such a period
WORTH_FITTING = 0.1  # units


@dataclass(frozen=True, eq=False)
class Forecasts:
    """What the cycles before `known` say of later ones. A backtest's inputs need not be `explained`."""

    history: CycleHistory
    known: int
    baseline: Baseline | None
    explained: bool = True

    @cached_property
    def _period_starts(self) -> dict[tuple[int, int | None], tuple[str, ...]]:
        return {}

    @cached_property
    def stationary(self) -> "Forecasts":
        return replace(self, baseline=None)

    def inputs(self, series: int, cycle: int) -> ItemInputs:
        """One item's inputs for a cycle. Raises InputError with the reason if the item cannot be planned."""
        key = cycle, int(self.history.daily.store[series]) if self.explained else None
        if key not in self._period_starts:
            self._period_starts[key] = self.history.period_starts(cycle, self.known, key[1])
        return self.history.inputs(
            series, cycle, self.known, self.baseline, self._period_starts[key], explained=self.explained
        )

    def expected(self, series: int, cycle: int) -> np.ndarray:
        return self.history.expected(series, cycle, self.known, self.baseline)

    def other_cycles(self, series: int, fitted: ItemInputs, cycles: list[int]) -> list[OtherCycle]:
        if not cycles:
            return []
        history, outlook = self.history, fitted.history.outlook
        usual = self.expected(series, history.cycle_of(history.daily.day_of(fitted.cycle_start)))
        expected = np.array([self.expected(series, cycle) for cycle in cycles])
        scales = np.divide(expected, usual, out=np.zeros_like(expected), where=usual > 0)
        far = ((expected > FAR_BUSIER * usual) & (expected > WORTH_FITTING)).any(1)
        found = []
        for cycle, its_scales, alone in zip(cycles, scales.tolist(), far.tolist(), strict=True):
            widening = (
                self.baseline.widening(series, cycle, outlook.usual_effect_variance) if self.baseline and outlook else 0
            )
            own = history.series_history(series, cycle, self.known, self.baseline) if alone else None
            found.append(
                OtherCycle(history.daily.date_of(int(history.starts[cycle])), tuple(its_scales), widening, own)
            )
        return found

    def with_later(self, series: int, first: ItemInputs, cycles: list[int]) -> ItemInputs:
        """An item's inputs, with its pre-orders, and those later cycles on which the calendar does not close it."""
        history, records, later = self.history, self.history.records, []
        cycles = [cycle for cycle in cycles if history.open_share(series, cycle).any()]
        for cycle, demand in zip(cycles, self.other_cycles(series, first, cycles), strict=True):
            costs = first.costs
            if (price := assumed_price(self.baseline, series, cycle)) not in (None, costs.price):
                costs = records.terms(series, int(history.starts[self.known]), price).costs
            preordered = records.preorders.between(first.name, *history.starts[cycle : cycle + 2])
            later.append(LaterCycle(demand, costs, preordered))
        start, end = (history.daily.day_of(day) for day in (first.cycle_start, first.cycle_end))
        return replace(first, later=tuple(later), preordered=records.preorders.between(first.name, start, end + 1))

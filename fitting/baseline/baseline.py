"""The baseline as it stands before some cycle, and the fitting of one after another for a backtest."""

from copy import deepcopy
from dataclasses import fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fitting.baseline.cycles import CycleSales
from fitting.baseline.forecaster import Forecast, Forecaster
from fitting.baseline.horizon import drift
from fitting.baseline.parts.drivers import Assumed, DriverEffects, DriverFits, fit_drivers
from fitting.baseline.track_record import TrackRecord
from fitting.baseline.tuning import TUNING, Tuning
from fitting.baseline.watch import early_one_offs

CHECKPOINT_EVERY, CHECKPOINTS_KEPT = 16, 12  # cycles; enough to go back over the weeks whose sell-outs are rejudged
DRIVERS_EVERY = 28  # cycles between a backtest's estimates of the drivers, each of which costs a whole pass
DRIVERS_GROWTH = 1.125  # ...or sooner, when a short history has grown by this


class Baseline:
    """What the cycles before `origin` say of that one and later ones. It holds until its Refitter is next used."""

    def __init__(self, cycle_sales: CycleSales, forecaster: Forecaster, record: TrackRecord) -> None:
        self.cycle_sales, self.record, self.origin, self._forecaster = cycle_sales, record, forecaster.next, forecaster
        self._forecasts: dict[int, Forecast] = {}
        self._assumed: dict[tuple[int, int], Assumed] = {}
        self._drifts: dict[int, np.ndarray] = {}
        self._explained: dict[int, np.ndarray] = {}

    @property
    def drivers(self) -> DriverEffects:
        return self._forecaster.drivers

    def forecast(self, cycle: int) -> Forecast:
        if cycle not in self._forecasts:
            self._forecasts[cycle] = self._forecaster.forecast(self.cycle_sales, cycle)
        return self._forecasts[cycle]

    def assumed(self, driver: int, cycle: int) -> Assumed:
        if (driver, cycle) not in self._assumed:
            self._assumed[driver, cycle] = self.drivers.assumed(driver, cycle)
        return self._assumed[driver, cycle]

    def drift(self, cycle: int) -> np.ndarray:
        """[series]: the variance that looking so far ahead adds to the forecast's logarithm."""
        if cycle not in self._drifts:
            stores, tuning = self._forecaster.pools.store, self._forecaster.tuning
            self._drifts[cycle] = drift(self.cycle_sales, self.record, self.origin, cycle, stores, tuning)
        return self._drifts[cycle]

    def widening(self, series: int, cycle: int, usual_effect_variance: float) -> float:
        """The variance of log demand beyond that of past cycles, whose effects had so much variance."""
        return float(
            max(self.forecast(cycle).effect_variance[series] - usual_effect_variance, 0) + self.drift(cycle)[series]
        )

    @cached_property
    def store_spread(self) -> np.ndarray:
        """[store]: the usual squared coefficient of variation beyond Poisson."""
        usual = self._forecaster.usual
        return usual.store_spread(usual.forecast(self.origin, 0).level)

    def calendar_factors(self, cycle: int) -> dict[str, float]:
        """What each of a past cycle's occasions and recurring days is now thought to do to all demand, by name."""
        coming, level = self._forecaster.coming(self.cycle_sales, cycle), np.nan_to_num(self.record.level[:, cycle])
        effects = (effect for part in self._forecaster.calendar for effect in part.effects(coming))
        return {each.name: float((level * each.factor.mean(1)).sum() / level.sum()) for each in effects if level.any()}

    def in_hindsight(self, cycle: int) -> np.ndarray:
        """[series]: a past cycle's demand as the calendar now explains it."""
        if cycle not in self._explained:
            coming = self._forecaster.coming(self.cycle_sales, cycle)
            demand = self.record.level[:, cycle] * coming.week[coming.day]
            for effect in (effect for part in self._forecaster.calendar for effect in part.effects(coming)):
                demand = demand * effect.factor.mean(1)
            self._explained[cycle] = demand
        return self._explained[cycle]


class _LastFit(NamedTuple):
    cycle_sales: CycleSales
    one_offs: set[tuple[int, int]]
    forecaster: Forecaster
    record: TrackRecord


class Refitter:
    """Fits one history after another, each up to a cycle, going back only as far as it differs from the last."""

    def __init__(self, tuning: Tuning = TUNING, *, checkpoints: bool = True) -> None:
        self._tuning, self._keeps = tuning, checkpoints
        self._last: _LastFit | None = None
        self._checkpoints: dict[int, Forecaster] = {}

    def fit(self, cycle_sales: CycleSales, origin: int) -> Baseline:
        one_offs = set(early_one_offs(cycle_sales, origin, self._tuning))
        forecaster, record = self._resume(cycle_sales, one_offs, self._driver_fits(cycle_sales, origin), origin)
        for place in one_offs:
            record.one_off[place] = True
        for cycle in range(forecaster.next, origin):
            if self._keeps and cycle % CHECKPOINT_EVERY == 0 and origin - cycle <= CHECKPOINT_EVERY * CHECKPOINTS_KEPT:
                self._checkpoints[cycle] = deepcopy(forecaster)
                self._checkpoints.pop(cycle - CHECKPOINT_EVERY * CHECKPOINTS_KEPT, None)
            forecaster.step(cycle_sales, record)
        self._last = _LastFit(cycle_sales, one_offs, forecaster, record)
        return Baseline(cycle_sales, forecaster, record)

    def _driver_fits(self, cycle_sales: CycleSales, origin: int) -> DriverFits:
        if self._last is not None and len(self._last.cycle_sales.drivers) == len(cycle_sales.drivers):
            last = self._last.forecaster.drivers.fits
            if last.before <= origin < min(last.before + DRIVERS_EVERY, last.before * DRIVERS_GROWTH):
                return last
        return fit_drivers(cycle_sales, origin, self._tuning)

    def _resume(
        self, cycle_sales: CycleSales, one_offs: set[tuple[int, int]], fits: DriverFits, origin: int
    ) -> tuple[Forecaster, TrackRecord]:
        unchanged = min(self._first_change(cycle_sales, one_offs, fits), origin)
        self._checkpoints = {cycle: each for cycle, each in self._checkpoints.items() if cycle <= unchanged}
        if self._last is None or not (self._checkpoints or unchanged >= self._last.forecaster.next) or not unchanged:
            return Forecaster(cycle_sales, fits, self._tuning), TrackRecord.blank(cycle_sales)
        last_sales, _, forecaster, record = self._last
        if unchanged < forecaster.next:
            forecaster = deepcopy(self._checkpoints[max(self._checkpoints)])
            earlier, record = record, TrackRecord.blank(cycle_sales)
            for each in fields(TrackRecord):
                getattr(record, each.name)[:, : forecaster.next] = getattr(earlier, each.name)[:, : forecaster.next]
        if last_sales is not cycle_sales or forecaster.drivers.fits is not fits:
            forecaster.use_drivers(cycle_sales, fits)
        return forecaster, record

    def _first_change(self, cycle_sales: CycleSales, one_offs: set[tuple[int, int]], fits: DriverFits) -> int:
        if self._last is None or self._last.cycle_sales.sales.shape != cycle_sales.sales.shape:
            return 0
        last, last_one_offs, forecaster, _ = self._last
        if fits is not forecaster.drivers.fits and (fits.used.any() or forecaster.drivers.fits.used.any()):
            return 0
        changed = [cycle for _, cycle in one_offs ^ last_one_offs]
        if last is not cycle_sales:
            # A day that turns out to be closed makes an occasion of the one before it.
            changed += (np.flatnonzero((last.observed != cycle_sales.observed).any(0))[:1] - 7).clip(0).tolist()
            for name in ("sales", "censored", "traded"):
                differs = (getattr(last, name) != getattr(cycle_sales, name)).any((0, 2))
                changed += np.flatnonzero(differs)[:1].tolist()
        return min(changed, default=cycle_sales.sales.shape[1])


def fit_baseline(cycle_sales: CycleSales, origin: int, tuning: Tuning = TUNING) -> Baseline:
    return Refitter(tuning, checkpoints=False).fit(cycle_sales, origin)

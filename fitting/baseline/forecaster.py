"""The baseline's parts, joined: usual demand, times each part's effects."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fitting.baseline.cycles import LEAST_TRADED, CycleSales
from fitting.baseline.parts.carry_over import CarryOver
from fitting.baseline.parts.drivers import DriverEffects, DriverFits
from fitting.baseline.parts.effects import Coming, Effect, Observation, Part, SharedNoise
from fitting.baseline.parts.occasions import OccasionEffects
from fitting.baseline.parts.recurring import RecurringDays
from fitting.baseline.parts.sales_gaps import SalesGaps
from fitting.baseline.pools import Pools
from fitting.baseline.track_record import TrackRecord
from fitting.baseline.tuning import TINY, Tuning
from fitting.baseline.usual.demand import Usual, UsualDemand
from fitting.baseline.usual.levels import SETTLED, SoldOut
from fitting.baseline.watch import Watch
from fitting.sell_outs.fill import fill_sell_outs

LEAST_SPREAD = 0.03  # sales that never vary would otherwise make one day's evidence infinite
LEAST_TRUST = 0.3  # a cycle trusted less is not counted at all, or it would pass for one that met its forecast


@dataclass(frozen=True, eq=False)
class Forecast:
    """One cycle's expected demand, for every series."""

    coming: Coming
    usual: Usual
    by_part: list[list[Effect]]

    @property
    def effects(self) -> list[Effect]:
        return [effect for effects in self.by_part for effect in effects]

    @cached_property
    def steps(self) -> list[np.ndarray]:
        """[series, period]: usual demand, then the forecast after each part."""
        steps = [self.usual.by_period]
        for effects in self.by_part:
            steps.append(steps[-1])
            for effect in effects:
                steps[-1] = steps[-1] * effect.factor
        return steps

    @property
    def expected(self) -> np.ndarray:
        return self.steps[-1]

    @cached_property
    def total(self) -> np.ndarray:
        """[series]: over the periods."""
        return self.expected.sum(1)

    @cached_property
    def effect_variance(self) -> np.ndarray:
        """[series]: the variance of the logarithm of all effects together."""
        return sum((effect.effect_variance for effect in self.effects), np.zeros(len(self.expected)))


class Forecaster:
    """Learns one cycle at a time, and can forecast any later one from what it has learned so far."""

    def __init__(self, cycle_sales: CycleSales, driver_fits: DriverFits, tuning: Tuning) -> None:
        self.tuning, self.next = tuning, 0
        self.pools = pools = Pools(cycle_sales.store, cycle_sales.item, cycle_sales.category, borrow=tuning.borrow)
        self.usual = UsualDemand(cycle_sales, pools, tuning)
        self.watch, self.noise = Watch(pools.store, tuning), SharedNoise(pools, tuning)
        self.calendar: list[Part] = [
            OccasionEffects(pools, self.noise, tuning),
            RecurringDays(pools, self.noise, tuning),
        ]
        self.lately: list[Part] = [SalesGaps(self.watch, tuning), CarryOver(pools, tuning)]
        self.use_drivers(cycle_sales, driver_fits)

    @property
    def parts(self) -> list[Part]:
        return [self.drivers, *self.calendar, *self.lately]

    def use_drivers(self, cycle_sales: CycleSales, fits: DriverFits) -> None:
        self.drivers = DriverEffects(cycle_sales, fits)
        self.drivers.revealed = self.next

    def coming(self, cycle_sales: CycleSales, cycle: int) -> Coming:
        day = 0 if cycle_sales.weekday is None else int(cycle_sales.weekday[cycle])
        return Coming(cycle, cycle_sales.occasions.get(cycle, ()), cycle_sales.positions[cycle], day, self.usual.week)

    def forecast(self, cycle_sales: CycleSales, cycle: int) -> Forecast:
        coming = self.coming(cycle_sales, cycle)
        return Forecast(coming, self.usual.forecast(cycle, coming.day), [part.effects(coming) for part in self.parts])

    def step(self, cycle_sales: CycleSales, record: TrackRecord) -> None:
        """Forecast the next cycle, at the price that it turned out to have; note how that went; and learn from it."""
        cycle = self.next
        self.drivers.revealed = cycle + 1
        forecast = self.forecast(cycle_sales, cycle)
        record.expected[:, cycle], record.noise[:, cycle] = forecast.expected, self.usual.noise()
        record.total[:, cycle] = forecast.total
        record.level[:, cycle], record.effect_variance[:, cycle] = forecast.usual.level, forecast.effect_variance
        demand, sold_out = self._demand(cycle_sales, forecast)
        record.demand[:, cycle] = total = demand.sum(1)
        observed, trust = cycle_sales.observed[:, cycle], self._trust(forecast)
        seen = self._screen(record, forecast, total, observed, trust)
        self._teach_parts(forecast, total, observed, record.usable[:, cycle])
        self._teach_usual(forecast, demand, seen, trust, sold_out)
        self.next += 1

    def _demand(self, cycle_sales: CycleSales, forecast: Forecast) -> tuple[np.ndarray, SoldOut | None]:
        """Sales with sell-outs filled in, for a usual amount of trading time. `SoldOut` has the share recorded."""
        cycle, least = forecast.coming.cycle, LEAST_TRADED
        # With each period's values side by side in memory, as the forecasts' are, sums over periods are far quicker.
        traded = np.asfortranarray(cycle_sales.traded[:, cycle].take(cycle_sales.store, 0))
        sales = np.asfortranarray(cycle_sales.sales[:, cycle])
        censored, sold_out = cycle_sales.censored[:, cycle], None
        if censored.any():
            filled, variance = fill_sell_outs(sales, censored, forecast.expected * traded, self.usual.levels.dispersion)
            sales, sold_out = filled, SoldOut(sales.sum(1) / (filled.sum(1) + TINY), variance)
        return np.where(traded > least, sales / np.maximum(traded, least), forecast.expected), sold_out

    def _trust(self, forecast: Forecast) -> np.ndarray:
        """[series]: the share of a miss that is ordinary, and not down to the variance of the effects."""
        dispersion = self.usual.levels.dispersion
        size = np.maximum(forecast.total, forecast.usual.by_period.sum(1))
        effect_variance = sum(
            effect.effect_variance for effects in forecast.by_part[: -len(self.lately)] for effect in effects
        )
        return dispersion / (dispersion + self.tuning.distrust * effect_variance * size)

    def _screen(
        self, record: TrackRecord, forecast: Forecast, demand: np.ndarray, observed: np.ndarray, trust: np.ndarray
    ) -> np.ndarray:
        """Note bulk orders and rushes. Gives the series whose sales the level may learn from."""
        cycle, expected, age = forecast.coming.cycle, forecast.total, self.usual.age
        mature, one_off = age >= self.tuning.young, record.one_off[:, cycle]
        dispersion = self.usual.levels.dispersion / trust
        one_off |= self.watch.one_offs(demand, expected, dispersion, observed & ~one_off, mature)
        seen, ordinary = observed & ~one_off, trust > self.tuning.ordinary_trust
        record.rush[:, cycle] = rush = self.watch.rushes(demand, expected, seen & mature & ordinary)
        record.usable[:, cycle] = seen & ordinary & ~rush[self.pools.store.group] & (age > 0) & ~self.watch.off_sale
        return seen

    def _teach_parts(self, forecast: Forecast, demand: np.ndarray, observed: np.ndarray, usable: np.ndarray) -> None:
        """Bulk orders are among these observations, since only a later year can show that one was a recurring day."""
        tuning, levels, usual = self.tuning, self.usual.levels, forecast.usual
        settled = levels.count >= SETTLED
        least = LEAST_SPREAD**2 * usual.by_period.sum(1) + TINY
        precision = (observed & settled) / np.maximum(levels.dispersion, least)
        for part, step in zip(self.parts, forecast.steps, strict=False):
            before = step.sum(1)
            part.learn(forecast.coming, Observation(np.minimum(demand, tuning.most_factor * before), before, precision))
        self.noise.learn(demand, forecast.total, precision * usable)

    def _teach_usual(
        self, forecast: Forecast, demand: np.ndarray, seen: np.ndarray, trust: np.ndarray, sold_out: SoldOut | None
    ) -> None:
        """Update the usual demand from demand without the effects, but for those of the last few days, which are only
        the level lagging.
        """
        usual, least = forecast.usual.by_period, 1 / self.tuning.most_factor
        factors = (forecast.steps[-1 - len(self.lately)] + TINY) / (usual + TINY)
        seen = seen & (factors > least).all(1) & (trust > LEAST_TRUST)
        plain = usual + trust[:, None] * (demand / np.maximum(factors, least) - usual)
        if sold_out is not None:
            sold_out = SoldOut(sold_out.recorded * plain.sum(1), sold_out.variance)
        self.usual.learn(forecast.usual, plain, seen, sold_out)
        if self.watch.silence(plain.sum(1), usual.sum(1), self.usual.levels.dispersion, seen).any():
            self.usual.restart(self.watch.off_sale)

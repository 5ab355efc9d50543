"""Expected demand for every item, cycle and period, each from earlier cycles only.

One pass through time therefore serves a plan and every step of a backtest alike. A store's total is forecast
first. An item then blends forecasts from its own level with forecasts from its share of the store, which is how
slow and new items borrow the store's weekdays, seasons and time of day.
"""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, fields

import numpy as np
from scipy import special

from fitting.events import Event, EventEffects
from fitting.smoothing import TINY, LastYear, Levels, Shares, SoldOut, Weekdays
from fitting.watch import Watch

WINDOW = 140  # past cycles that describe the spread
MOST_SCALING = 6
ROUNDING = 1e-6  # of a sum; two orders of adding the same weights differ by less
YOUNG = 14  # cycles before the baseline is good enough to judge a bulk order by
STORE_RATES, SEASON_RATES = [0.01, 0.05, 0.15, 0.35, 0.7], [0.1, 0.4]
OWN_RATES, SHARE_RATES = [0.01, 0.05, 0.15, 0.35, 0.7], [0.02, 0.08, 0.3]
FLAT_RATE = 0.002  # with no weekday pattern either: the right forecast for demand that never changes


@dataclass(frozen=True, eq=False)
class CycleSales:
    """Demand by [series, cycle, period]. The series of a store are neighbours."""

    sales: np.ndarray
    censored: np.ndarray
    observed: np.ndarray  # [series, cycle]: open, complete, and not before the item's first sale
    store: np.ndarray  # [series], counting from 0
    weekday: np.ndarray | None  # [cycle], where a cycle is a day
    per_year: int
    planned: np.ndarray  # [store, cycle, period]: trading time foreseen, where a usual period is 1
    traded: np.ndarray  # ...and as it turned out
    events: Mapping[int, Sequence[Event]]


@dataclass(frozen=True, eq=False)
class Baseline:
    expected: np.ndarray  # [series, cycle, period], for a usual amount of trading time
    demand: np.ndarray  # [series, cycle]: sales on the same footing, with sell-outs filled in
    usable: np.ndarray  # [series, cycle]: whether the gap to sales says anything about the usual spread
    one_off: np.ndarray  # [series, cycle]: bulk orders and mistyped quantities
    rush: np.ndarray  # [store, cycle]: events that the calendar does not have
    noise: np.ndarray  # [series, cycle]: the forecast's own error variance, as a share of demand's
    dispersion: np.ndarray  # [store, cycle]: the usual squared coefficient of variation beyond Poisson

    def comparable(self, series: int, cycle: int, *, warm_up: int) -> np.ndarray:
        """The past cycles whose gaps to the baseline best describe this one's: recent, and with a like forecast."""
        past = np.flatnonzero(self.usable[series, :cycle])
        # The first forecasts come before the level and weekdays are known, and would overstate the spread.
        past = past[min(warm_up, len(past) // 3) :][-3 * WINDOW :]
        forecasts = self.expected[series, [*past.tolist(), cycle]].sum(1) + TINY
        unlike = np.log(forecasts[-1] / forecasts[:-1])
        distance = np.abs(unlike) + np.arange(len(past))[::-1] / WINDOW
        # Scaling up a gap from a forecast near zero would turn one ordinary sale into a huge one.
        distance[unlike > np.log(MOST_SCALING)] = np.inf
        nearest = np.sort(distance.argsort(kind="stable")[:WINDOW])
        return past[nearest[np.isfinite(distance[nearest])]]

    def centred(self, series: int, past: np.ndarray) -> np.ndarray:
        """Past forecasts as [cycle, period], scaled to add up to the demand that came.

        The level has already learned from their overall miss; left in, the fit would correct for it a second time.
        """
        forecasts = self.expected[series, past].astype(float)
        return forecasts * (self.demand[series, past].sum(dtype=float) + 1) / (forecasts.sum() + 1)


def early_one_offs(cycle_sales: CycleSales, before: int) -> tuple[tuple[int, int], ...]:
    """(series, cycle) of each bulk order among an item's first cycles, judged against the rest of those."""
    observed = cycle_sales.observed[:, :before]
    series, cycles = np.nonzero(observed & (observed.cumsum(1) <= YOUNG))
    if not len(series):
        return ()
    totals = cycle_sales.sales[series, cycles].sum(1)
    order = np.lexsort((totals, series))
    counts = np.bincount(series)
    last = (counts.cumsum() - 1)[counts >= 5]
    top, second = order[last], order[last - 1]
    stands_out = (totals[second] > 0) & (totals[top] > 4 * totals[second] + 10)
    return tuple(zip(series[top[stands_out]].tolist(), cycles[top[stands_out]].tolist(), strict=True))


def fill_sell_outs(
    sales: np.ndarray, censored: np.ndarray, mean: np.ndarray, dispersion: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Expected demand given that it reached the sales, by a normal approximation; and its variance."""
    sd = np.sqrt(dispersion[:, None] * mean) + TINY
    z = (sales - 0.5 * (sales % 1 == 0) - mean) / sd
    hazard = np.sqrt(2 / np.pi) / special.erfcx(np.clip(z, -8, 8) / np.sqrt(2))
    filled = np.where(mean > 0, np.maximum(mean + sd * hazard, sales), 1.25 * sales)
    variance = sd**2 * np.clip(1 + z * hazard - hazard**2, 0, 1)
    return np.where(censored, filled, sales), (variance * censored).sum(1)


class _Model:
    def __init__(self, cycle_sales: CycleSales) -> None:
        self.store, self.weekday, self.periods = cycle_sales.store, cycle_sales.weekday, cycle_sales.sales.shape[2]
        series, cycles, periods = cycle_sales.sales.shape
        stores = cycle_sales.store[-1] + 1
        self.store_levels = Levels(stores, [FLAT_RATE, *STORE_RATES, *SEASON_RATES, *SEASON_RATES])
        self.store_weekdays = Weekdays(stores, memory=0.99, least_variance=0.01)
        self.last_year = LastYear(stores, cycles, cycle_sales.per_year)
        self.levels = Levels(series, [FLAT_RATE, *OWN_RATES, *SHARE_RATES])
        self.weekdays = Weekdays(series, memory=0.996, least_variance=0.001)
        self.shares = Shares(cycle_sales.store, periods)
        self.effects = EventEffects(cycle_sales.store)
        self.watch = Watch(cycle_sales.store)
        self.by_store = self.watch.by_store
        self.age, self.link = np.zeros(series), np.ones(stores)

    def _item_exposure(self, store_total: np.ndarray) -> np.ndarray:
        store, lean = self.store, self.weekdays.factors[self.day]
        own, share = self.pattern[store] * lean, store_total[store] * lean
        return np.array([np.ones_like(own), *[own] * len(OWN_RATES), *[share] * len(SHARE_RATES)])

    def forecast(self, cycle: int) -> np.ndarray:
        """[series, period], without events."""
        self.day = 0 if self.weekday is None else self.weekday[cycle]
        self.pattern = self.store_weekdays.factors[self.day]
        season = self.last_year.advance(cycle)
        seasonal = [self.pattern * season**power for power in (0.5, 1) for _ in SEASON_RATES]
        self.store_exposure = np.array([np.ones_like(season), *[self.pattern] * len(STORE_RATES), *seasonal])
        total = self.levels.forecast(self._item_exposure(self.store_levels.forecast(self.store_exposure)))
        return total[:, None] * self.shares.forecast(self.day) if self.periods > 1 else total[:, None]

    def update(
        self,
        cycle: int,
        sales: np.ndarray,
        seen: np.ndarray,
        sold_out: SoldOut | None,
        plain: np.ndarray,
    ) -> None:
        """Where an item's sales are unknown or set aside, its forecast stands in for them in the store's sum."""
        trading = self.by_store(seen) > 0
        counted = np.where(seen[:, None], sales, plain * trading[self.store, None])
        total, store_sales = sales.sum(1), self.by_store(counted)
        # A big launch is no busy day for the other items, so the store's total is chained across it, like an index.
        launched, whole = self.by_store(total * (seen & (self.levels.expected == 0))), store_sales.sum(1)
        established = whole - launched > ROUNDING * whole
        self.link *= np.where((launched > 0.1 * whole + 5) & established, 1 - launched / (whole + TINY), 1)
        store_sales *= self.link[:, None]
        store_total = store_sales.sum(1)
        self.levels.update(total, self._item_exposure(store_total), seen, sold_out)
        store_sold_out = None
        if sold_out is not None:
            filled_in, variance = (
                self.by_store(each * seen) for each in (total - sold_out.recorded, sold_out.variance)
            )
            store_sold_out = SoldOut(store_total - filled_in * self.link, variance * self.link**2)
        self.store_levels.update(store_total, self.store_exposure, trading, store_sold_out)
        self.last_year.update(cycle, store_total * trading, self.pattern * trading)
        if self.weekday is not None:
            self.weekdays.update(self.day, total, store_total[self.store], seen, self.levels.dispersion)
            self.store_weekdays.update(self.day, store_total, np.ones(1), trading, self.store_levels.dispersion)
        if sales.shape[1] > 1:
            self.shares.update(self.day, sales, seen, store_sales)
        self.age += seen
        if self.watch.silence(total, self.levels.blend, self.levels.dispersion, seen).any():
            self.levels.restart(self.watch.off_sale)

    def noise(self) -> np.ndarray:
        rate = sum(self.levels.weights * self.levels.rates)
        return rate + (1 + 6 * self.weekdays.trust) / (self.age + 1)

    def usual_dispersion(self) -> np.ndarray:
        level = self.levels.blend
        weight = (self.age >= YOUNG) * np.minimum(level, 20)
        own = np.clip((self.levels.dispersion - 1) / (level + TINY), 0.02, 1)
        return (self.by_store(weight * own) + 0.15) / (self.by_store(weight) + 1)


def _blank(cycle_sales: CycleSales) -> Baseline:
    series, cycles, _ = cycle_sales.sales.shape
    by_store = cycle_sales.store[-1] + 1, cycles
    return Baseline(
        expected=np.zeros(cycle_sales.sales.shape, np.float32),
        demand=np.zeros((series, cycles), np.float32),
        usable=np.zeros((series, cycles), bool),
        one_off=np.zeros((series, cycles), bool),
        rush=np.zeros(by_store, bool),
        noise=np.zeros((series, cycles), np.float32),
        dispersion=np.zeros(by_store),
    )


def _step(model: _Model, cycle_sales: CycleSales, found: Baseline, cycle: int) -> None:
    """Forecast one cycle, then learn from it."""
    plain, events = model.forecast(cycle), cycle_sales.events.get(cycle, ())
    forecast = plain * model.effects.factors(events) if events else plain
    found.expected[:, cycle], found.noise[:, cycle] = forecast, model.noise()
    found.dispersion[:, cycle] = model.usual_dispersion()

    observed, traded = cycle_sales.observed[:, cycle], cycle_sales.traded[cycle_sales.store, cycle]
    sales, recorded, variance = cycle_sales.sales[:, cycle], cycle_sales.sales[:, cycle].sum(1), None
    if cycle_sales.censored[:, cycle].any():
        sales, variance = fill_sell_outs(
            sales, cycle_sales.censored[:, cycle], forecast * traded, model.levels.dispersion
        )
    recorded_share = recorded / (sales.sum(1) + TINY)
    sales = np.where(traded > 0.3, sales / np.maximum(traded, 0.3), forecast)
    found.demand[:, cycle] = sales.sum(1)

    untried, one_off = model.effects.untried(events), found.one_off[:, cycle]
    one_off |= model.watch.one_offs(
        sales.sum(1), forecast.sum(1), model.levels.dispersion, observed & ~untried & ~one_off, model.age >= YOUNG
    )
    seen = observed & ~one_off
    found.rush[:, cycle] = model.watch.rushes(sales.sum(1), forecast.sum(1), seen & ~untried & (model.age >= YOUNG))
    rush = found.rush[cycle_sales.store, cycle]
    found.usable[:, cycle] = seen & ~rush & ~untried & (model.age > 0) & ~model.watch.off_sale
    if events:
        model.effects.learn(events, sales, plain, seen & (model.age > 0))
        factors = model.effects.factors(events)
        seen &= (factors > 0.05).all(1) & ~(untried & (model.age > 0))
        sales = sales / np.maximum(factors, 0.05)
    sold_out = None if variance is None else SoldOut(recorded_share * sales.sum(1), variance)
    model.update(cycle, sales, seen, sold_out, plain)


def fit_baseline(cycle_sales: CycleSales, known_one_offs: Sequence[tuple[int, int]] = ()) -> Baseline:
    found, model = _blank(cycle_sales), _Model(cycle_sales)
    for place in known_one_offs:
        found.one_off[place] = True
    for cycle in range(cycle_sales.sales.shape[1]):
        _step(model, cycle_sales, found, cycle)
    return found


class Refitter:
    """Fits one history after another, each up to a cycle, going back only as far as it differs from the last."""

    CHECKPOINT_EVERY = 16  # cycles

    def __init__(self) -> None:
        self._last: tuple[CycleSales, set[tuple[int, int]], Baseline] | None = None
        self._checkpoints: dict[int, _Model] = {}

    def _first_change(self, cycle_sales: CycleSales, one_offs: set[tuple[int, int]]) -> int:
        if self._last is None or self._last[0].sales.shape != cycle_sales.sales.shape:
            return 0
        last, last_one_offs, _ = self._last
        changed = (last.observed != cycle_sales.observed).any(0)
        for name in ("sales", "censored", "traded"):
            changed |= (getattr(last, name) != getattr(cycle_sales, name)).any((0, 2))
        return min([*np.flatnonzero(changed)[:1], *(cycle for _, cycle in one_offs ^ last_one_offs), len(changed)])

    def fit(self, cycle_sales: CycleSales, known_one_offs: Sequence[tuple[int, int]], until: int) -> Baseline:
        """Up to the cycle `until`, it is what `fit_baseline` gives."""
        unchanged = min(self._first_change(cycle_sales, set(known_one_offs)), until)
        self._checkpoints = {cycle: model for cycle, model in self._checkpoints.items() if 0 < cycle <= unchanged}
        start = max(self._checkpoints, default=0)
        found, model = _blank(cycle_sales), _Model(cycle_sales)
        if self._last and start:
            model = deepcopy(self._checkpoints[start])
            for each in fields(Baseline):
                getattr(found, each.name)[:, :start] = getattr(self._last[2], each.name)[:, :start]
        for place in known_one_offs:
            found.one_off[place] = True
        for cycle in range(start, until + 1):
            if cycle % self.CHECKPOINT_EVERY == 0:
                self._checkpoints[cycle] = deepcopy(model)
            _step(model, cycle_sales, found, cycle)
        self._last = cycle_sales, set(known_one_offs), found
        return found


def baseline_error(noise: float, share: np.ndarray, cycles: int) -> tuple[np.ndarray, float]:
    """The variance that the baseline's error adds to each period, and the correlation that it puts between them.

    An error in the total moves all periods one way, and an error in their shares moves them against each other.
    """
    in_shares = 0.01 + 1 / (cycles + 1)
    return share * noise + (1 - share) * in_shares, (noise - in_shares) / len(share)

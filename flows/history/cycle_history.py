"""The sales by cycle, from which each item's inputs for a cycle are taken: only what was known before it."""

from dataclasses import replace
from datetime import date
from functools import cached_property

import numpy as np

from fitting.baseline.baseline import Baseline
from fitting.baseline.track_record import WINDOW, baseline_error
from fitting.fit import Outlook, SeriesHistory
from fitting.samples import resolution_of
from fitting.sell_outs.hindsight import demand_in_hindsight
from flows.history.calendar.entries import item_closed
from flows.history.calendar.hours import opening_minute
from flows.history.cycle_sales import sum_by_cycle, unmet_by_day
from flows.history.daily import SLOT
from flows.history.inputs import ItemInputs, Recent
from flows.history.judgements import Judgements, place_in_cycle
from flows.history.reasons import assumed_price, reasons_for
from flows.history.records import ShopRecords
from flows.history.sell_outs.evidence import SellOuts, drawn_units
from flows.history.sell_outs.marks import AT_CLOSING, Marks, Source
from flows.history.sell_outs.trials import trial_order
from flows.history.stopped import silence
from flows.terms.cycles import clock
from flows.terms.item_terms import ImpossibleTerms
from flows.text.errors import InputError
from flows.text.messages import how_many

FEWEST_CYCLES = 3
RECENT_CYCLES = 56  # on an item's chart
STORE_SILENCE = 42  # days; a store that is silent for longer, while others sell, is taken to have shut
WARM_UP_DAYS = 35  # before the baseline's errors are typical
WARM_UP_CYCLES = (2, 14)  # the fewest and the most that those days may come to
BUSY = 2  # times usual demand
LIKE_CYCLES = 4  # that a manager is shown, and that the rule of thumb averages
LONGEST_OFF_SHELF = 91  # open days; a shop that has passed over every trial for so long has dropped the item


class CycleHistory:
    """All the sales under one set of judgements, up to the cycle that holds the day `until`.

    `sold` is what was recorded. `cycles` has the expected missed demand added, and `drawn` one draw of it.
    """

    def __init__(self, records: ShopRecords, judged: Judgements, sell_outs: SellOuts, until: int) -> None:
        self.records, self.daily, self.judged, self.sell_outs = records, records.daily, judged, sell_outs
        recorded, self.starts, self.closures = sum_by_cycle(records, judged, until, sell_outs.censoring)
        self.sold, self.open = recorded.sales, recorded.observed
        # With nothing on the shelf, a cycle says nothing of demand.
        self.off_shelf = self.open & recorded.censored.all(2) & ~self.sold.any(2)
        expected, self.drawn = self._with_missed()
        self.cycles = replace(recorded, sales=expected, observed=self.open & ~self.off_shelf)

    def _with_missed(self) -> tuple[np.ndarray, np.ndarray]:
        missed = self.sell_outs.missed
        if not len(missed.day):
            return self.sold, self.sold
        cycle, into = place_in_cycle(self.daily, self.judged.cycle, missed.day)
        period = missed.period if self.judged.cycle.days == 1 else np.searchsorted(self.judged.cuts, into, side="right")
        unit = resolution_of(self.sold.reshape(len(self.sold), -1))[missed.series, 0]
        expected, drawn = self.sold.copy(), self.sold.copy()
        np.add.at(expected, (missed.series, cycle, period), missed.chance * missed.units)
        np.add.at(drawn, (missed.series, cycle, period), (drawn_units(self.daily, missed) / unit).round() * unit)
        return expected, drawn

    @cached_property
    def totals(self) -> np.ndarray:
        """[series, cycle]: of what was recorded."""
        return self.sold.sum(2)

    @cached_property
    def sold_out(self) -> np.ndarray:
        """[series, cycle]: the chance that the shelf was empty at some time."""
        days = self.starts[self.starts < self.daily.days].clip(0)
        chance = np.maximum.reduceat(self.sell_outs.chance, days, axis=1)
        return np.pad(chance, ((0, 0), (0, self.sold.shape[1] - len(days))))

    def missed_by_day(self, baseline: Baseline | None, days: slice) -> np.ndarray:
        """[series, day]: the units likely missed, on any of those `days` that did sell out."""
        units, unknown = self.sell_outs.units, np.isnan(self.sell_outs.units) & (self.sell_outs.chance > 0)
        if not unknown.any():
            return np.nan_to_num(units)
        likely = Marks.of(Source.NONE, np.nonzero(unknown & (self.sell_outs.chance > 0.5)), AT_CLOSING)
        censored = np.asarray(self.cycles.censored.any(2))
        if baseline is not None and self.judged.cycle.days == 1 and censored[likely.days].all():
            unmet = (baseline.record.demand - self.sold.sum(2))[:, : self.daily.days]
        else:
            unmet = unmet_by_day(self.records, self.judged, likely)
        missed = np.where(unknown, unmet.clip(0), np.nan_to_num(units))
        if self.judged.cycle.days == 1:
            at = np.unique(likely.series), days
            sold, short = self.cycles.sales[at].sum(2), censored[at] | (unknown[at] & (unmet[at] > 0))
            demand = demand_in_hindsight(sold, short, self.cycles.observed[at], sold + short * unmet[at].clip(0))
            missed[at] = np.where(short & self.cycles.observed[at], demand - sold, missed[at])
        return missed

    def cycle_of(self, day: int) -> int:
        return int(self.starts.searchsorted(day, side="right")) - 1

    def period_starts(self, cycle: int, known: int, store: int | None) -> tuple[str, ...]:
        """The first is the opening time of the `store`, or with None of all."""
        start, cuts, before = int(self.starts[cycle]), self.judged.cuts, int(self.starts[known])
        if self.judged.cycle.days != 1 or not cuts:
            return tuple(self.daily.date_of(start + cut).isoformat() for cut in (0, *cuts))
        units = self.daily.by_time[:before].sum(0) if store is None else self.daily.stores_by_time(before)[store]
        opens = opening_minute(units)
        return tuple(clock(minute) for minute in (min(opens, max(cuts[0] - SLOT, 0)), *cuts))

    def like_cycles(self, series: int, cycle: int, known: int) -> np.ndarray:
        """The last few before `known`: for days, those of the same weekday if there are any."""
        if self.cycles.weekday is not None and len(weeks := self.open[series, cycle % 7 : known : 7].nonzero()[0]):
            return cycle % 7 + 7 * weeks[-LIKE_CYCLES:]
        return self.open[series, :known].nonzero()[0][-LIKE_CYCLES:]

    def forecasts(self, baseline: Baseline, series: int, past: np.ndarray) -> np.ndarray:
        """What was expected of each of some past cycles, for the time that the store traded."""
        traded = self.cycles.traded[self.daily.store[series]].take(past, 0)
        return (baseline.record.expected[series].take(past, 0) * traded).sum(1)

    def inputs(
        self,
        series: int,
        cycle: int,
        known: int,
        baseline: Baseline | None,
        period_starts: tuple[str, ...],
        *,
        explained: bool,
    ) -> ItemInputs:
        """One item's inputs for a cycle, from the cycles before `known`. With no baseline, demand is stationary.

        Unless it is to be `explained`, it lacks what only a report shows.
        Raises InputError with the reason if the item cannot be planned.
        """
        daily, (store, item) = self.daily, self.daily.names[series]
        start, past = int(self.starts[cycle]), self.cycles.observed[series, :known].nonzero()[0]
        self._check_still_selling(series, int(self.starts[known]), past)
        if not self.open_share(series, cycle).any():
            raise InputError("closed on {day}, by the calendar.", day=daily.date_of(start))
        terms = self.records.terms(series, int(self.starts[known]), assumed_price(baseline, series, cycle))
        try:
            terms.constraints.lags(self.judged.periods)
        except ValueError as error:
            raise ImpossibleTerms(error) from None

        history, reasons = self.series_history(series, cycle, known, baseline), None
        if baseline is not None and explained:
            like = self.like_cycles(series, cycle, known)
            sold = zip((self.starts[like] + daily.origin).tolist(), self.totals[series, like].tolist(), strict=True)
            reasons = reasons_for(baseline, series, cycle, list(sold))
        recent = self._recent(
            series, self.open[series, :known].nonzero()[0][-RECENT_CYCLES:], baseline if explained else None
        )
        return ItemInputs(
            store=store,
            item=item,
            cycle=self.judged.cycle.name,
            cycle_start=daily.date_of(start),
            cycle_end=daily.date_of(int(self.starts[cycle + 1]) - 1),
            period_starts=period_starts,
            costs=terms.costs,
            constraints=terms.constraints,
            space=terms.space,
            history=history,
            recent=recent,
            reasons=reasons,
            gaps=self._gaps(series, past, baseline) if explained else np.empty(0),
            trial=trial_order(recent.sales, recent.sold_out, self.judged.cycle.length),
            period_days=self.period_days,
            timetable=self.records.items.timetable((store, item)),
            supplier=self.records.items.supplier((store, item)),
            trading=self.records.trading(int(self.starts[known])).of(int(daily.store[series])),
        )

    @property
    def period_days(self) -> tuple[int, ...]:
        return (0,) * self.judged.periods if self.judged.cycle.days == 1 else (0, *self.judged.cuts)

    def series_history(self, series: int, cycle: int, known: int, baseline: Baseline | None) -> SeriesHistory:
        key = int(self.daily.seeds[series])
        if baseline is not None:
            return self._adaptive(series, cycle, baseline, key)
        past = np.flatnonzero(self.cycles.observed[series, :known])
        return self._stationary(series, past, self.open_share(series, cycle), key)

    def expected(self, series: int, cycle: int, known: int, baseline: Baseline | None) -> np.ndarray:
        """[period]: the demand, if the store opens."""
        if baseline is not None:
            return baseline.forecast(cycle).expected[series] * self.cycles.planned[self.daily.store[series], cycle]
        past = self.cycles.sales[series, :known][self.cycles.observed[series, :known]]
        return past.sum(0) / max(len(past), 1) * self.open_share(series, cycle)

    def _last_sold(self, series: int, before: int) -> date:
        return self.daily.date_of(int(np.flatnonzero(self.daily.gross[series, :before])[-1]))

    def _check_still_selling(self, series: int, start: int, past: np.ndarray) -> None:
        daily, length = self.daily, self.judged.cycle.length
        if daily.first_sale[series] >= min(start, daily.days):
            raise InputError("no sales before {day}.", day=daily.date_of(start))
        if len(past):
            totals = self.totals[series].take(past)
            if not totals.any():
                raise InputError("no net sales in any complete cycle.")
            if quiet := silence(totals, length):
                raise InputError(
                    "stopped selling: last sold on {last_sold}, and nothing in {cycles} since.",
                    last_sold=self._last_sold(series, start),
                    cycles=how_many(quiet, "open cycle", "open cycles"),
                )
            off_shelf = np.count_nonzero(self.off_shelf[series, past[-1] : self.cycle_of(start)])
            if off_shelf > max(LONGEST_OFF_SHELF // length, FEWEST_CYCLES):
                since = self._last_sold(series, start)
                raise InputError(
                    "no longer stocked: last sold on {since}. It is planned again once it sells.", since=since
                )
        if len(past) < FEWEST_CYCLES:
            raise InputError(
                "too little history: {cycles}, and a plan needs {fewest_cycles}.",
                cycles=how_many(len(past), "complete cycle", "complete cycles"),
                fewest_cycles=FEWEST_CYCLES,
            )
        store_last = int(daily.store_units[daily.store[series], :start].nonzero()[0][-1])
        shut_from = store_last + max(STORE_SILENCE, FEWEST_CYCLES * length)
        if shut_from < start and daily.store_units[:, shut_from:start].any():
            raise InputError("the store has no sales since {day}, while others do.", day=daily.date_of(store_last))

    def open_share(self, series: int, cycle: int) -> np.ndarray:
        """The share of each period's days that the calendar leaves open for an item."""
        shut = item_closed(self.records.calendar, series, np.arange(*self.starts[cycle : cycle + 2].tolist()))
        if not np.count_nonzero(shut):
            return np.ones(self.judged.periods)
        if self.judged.cycle.days == 1:
            return np.zeros(self.judged.periods)
        return np.array([1 - part.sum() / max(len(part), 1) for part in np.split(shut, self.judged.cuts)])

    def _stationary(self, series: int, past: np.ndarray, open_share: np.ndarray, key: int) -> SeriesHistory:
        sales = self.drawn[series, past]
        if (open_share < 1).any():
            sales = (sales * open_share).round(0 if (sales % 1 == 0).all() else 3)
        return SeriesHistory(sales.T.copy(), self.cycles.censored[series, past].T.copy(), key)

    def _adaptive(self, series: int, cycle: int, baseline: Baseline, key: int) -> SeriesHistory:
        cycles, store = self.cycles, self.daily.store[series]
        record, forecast = baseline.record, baseline.forecast(cycle)
        expected = self.expected(series, cycle, baseline.origin, baseline)
        warm_up = min(max(WARM_UP_DAYS // self.judged.cycle.length, WARM_UP_CYCLES[0]), WARM_UP_CYCLES[1])
        # A great peak has no like, and is judged by the busiest ordinary cycles.
        like = min(forecast.expected[series].sum(), BUSY * forecast.usual.by_period[series].sum())
        past = record.comparable(series, baseline.origin, like, warm_up=warm_up)
        noise, past_variance = (
            float(each[series].take(past).sum()) / max(len(past), 1) for each in (record.noise, record.effect_variance)
        )
        weights = expected + 1e-9
        errors = baseline_error(noise, weights / weights.sum(), len(past))
        outlook = Outlook(
            expected,
            float(baseline.store_spread[store]),
            *errors,
            baseline.widening(series, cycle, past_variance),
            past_variance,
        )
        forecasts = record.centred(series, past) * cycles.traded[store].take(past, 0)
        sales, censored = self.drawn[series].take(past, 0), cycles.censored[series].take(past, 0)
        return SeriesHistory(sales.T.copy(), censored.T.copy(), key, forecasts.T.copy(), outlook)

    def _gaps(self, series: int, past: np.ndarray, baseline: Baseline | None) -> np.ndarray:
        if baseline is None:
            return self.drawn[series, past[-WINDOW:]].sum(1, dtype=np.float32)
        record = baseline.record
        past = past[record.usable[series].take(past)][-WINDOW:]
        return np.sqrt(record.demand[series].take(past)) - np.sqrt(record.total[series].take(past))

    def _recent(self, series: int, shown: np.ndarray, baseline: Baseline | None) -> Recent:
        forecast = None if baseline is None else self.forecasts(baseline, series, shown)
        days, sold_out = self.starts[shown] + self.daily.origin, self.sold_out[series].take(shown) > 0.5
        return Recent(days, self.totals[series].take(shown), forecast, sold_out)

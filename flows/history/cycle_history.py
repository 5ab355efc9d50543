"""The sales by cycle, from which each item's inputs for a cycle are taken: only what was known before it."""

import zlib

import numpy as np

from fitting.baseline import Baseline, baseline_error, early_one_offs, fit_baseline
from fitting.fit import Outlook, SeriesHistory
from flows.history.cycle_sales import sum_by_cycle
from flows.history.daily import SLOT
from flows.history.inputs import ItemInputs, Recent
from flows.history.judgements import Judgements, judge_before
from flows.history.records import ShopRecords
from flows.history.signs import sell_out_sign, silence
from flows.terms.cycles import ShelfLife, clock
from flows.text.errors import InputError
from flows.text.phrases import counted

FEWEST_CYCLES = 3
RECENT_CYCLES = 56  # charted, and searched for signs of selling out
STORE_SILENCE = 42  # days; a store that is silent for longer, while others sell, is taken to have shut
WARM_UP_DAYS = 35  # before the baseline's errors are typical
WARM_UP_CYCLES = (2, 14)  # the fewest and the most that those days may come to
BEFORE_OPENING = 0.002  # the share of sales that may come before the time shown as the opening
ONE_OFFS_LISTED = 10


class CycleHistory:
    """All the sales under one set of judgements, up to the cycle that holds the day `until`."""

    def __init__(self, records: ShopRecords, judged: Judgements, until: int) -> None:
        self.records, self.daily, self.judged = records, records.daily, judged
        self.cycles, self.starts = sum_by_cycle(self.daily, judged, records.calendar, until)
        self._store_sales = self.daily.by_store(self.cycles.sales)
        self._baseline: tuple[object, Baseline] | None = None

    def cycle_of(self, day: int) -> int:
        return int(self.starts.searchsorted(day, side="right")) - 1

    def baseline(self, cycle: int) -> Baseline:
        """The baseline as of a cycle. It is the same for all, but for what hindsight shows of an item's first days."""
        one_offs = early_one_offs(self.cycles, cycle)
        if self._baseline is None or self._baseline[0] != one_offs:
            self._baseline = one_offs, fit_baseline(self.cycles, one_offs)
        return self._baseline[1]

    def period_starts(self, cycle: int) -> tuple[str, ...]:
        start, cuts = int(self.starts[cycle]), self.judged.cuts
        if self.judged.cycle.days != 1 or not cuts:
            return tuple(self.daily.date_of(start + cut).isoformat() for cut in (0, *cuts))
        units = self.daily.by_time[:start, 1:].sum(0).cumsum()
        opens = int(units.searchsorted(BEFORE_OPENING * units[-1], side="right")) * SLOT
        return tuple(clock(minute) for minute in (min(opens, max(cuts[0] - SLOT, 0)), *cuts))

    def inputs(self, series: int, cycle: int, baseline: Baseline | None, period_starts: tuple[str, ...]) -> ItemInputs:
        """With no baseline, demand is stationary. Raises InputError with the reason if the item cannot be planned."""
        daily, (store, item) = self.daily, self.daily.names[series]
        start, past = int(self.starts[cycle]), np.flatnonzero(self.cycles.observed[series, :cycle])
        self._check_still_selling(series, start, past)
        open_share = self._open_share(series, cycle)
        if not open_share.any():
            raise InputError(f"closed on {daily.date_of(start)}, by the calendar.")
        terms = self.records.terms(series, start)
        try:
            terms.constraints.lags(self.judged.periods)
        except ValueError as error:
            raise InputError(f"{error}. Correct it in the items sheet or the settings.") from None

        key = zlib.crc32(f"{store}\0{item}".encode())
        if baseline is None:
            history = self._stationary(series, past, open_share, key)
        else:
            history = self._adaptive(series, cycle, baseline, key)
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
            recent=self._recent(series, past[-RECENT_CYCLES:], baseline),
        )

    def notes(self, series: int, cycle: int, baseline: Baseline | None) -> list[str]:
        """One-off orders, and signs of sell-outs."""
        sales, notes = self.cycles.sales[series], []
        if baseline is not None and len(one_offs := np.flatnonzero(baseline.one_off[series, :cycle])):
            shown = [f"{sales[c].sum():g} on {self.daily.date_of(self.starts[c])}" for c in one_offs[-ONE_OFFS_LISTED:]]
            if len(one_offs) > len(shown):
                shown.append(f"and {len(one_offs) - len(shown)} earlier")
            notes.append(f"Left out as a bulk order or mistyped quantity: {', '.join(shown)}.")
        if self.daily.sold_out is None:
            past = np.flatnonzero(self.cycles.observed[series, :cycle])[-RECENT_CYCLES:]
            if sign := sell_out_sign(sales[past], self._store_sales[self.daily.store[series], past]):
                notes.append(
                    f"May be selling out: {sign}. If so the order is too low; add a sold_out or left_over column."
                )
        return notes

    def _check_still_selling(self, series: int, start: int, past: np.ndarray) -> None:
        daily, length = self.daily, self.judged.cycle.length
        if daily.first_sale[series] >= min(start, daily.days):
            raise InputError(f"no sales before {daily.date_of(start)}.")
        if len(past):
            totals = self.cycles.sales[series, past].sum(1)
            if not totals.any():
                raise InputError("no net sales in any complete cycle.")
            on_sale = (totals > 0) | ~self.cycles.censored[series, past, 0]
            if quiet := silence(totals[on_sale], length):
                since = daily.date_of(int(np.flatnonzero(daily.gross[series, :start])[-1]))
                raise InputError(
                    f"stopped selling: last sold on {since}, and nothing in {counted(quiet, 'open cycle')} since."
                )
        if len(past) < FEWEST_CYCLES:
            raise InputError(
                f"too little history: {counted(len(past), 'complete cycle')}, and a plan needs {FEWEST_CYCLES}."
            )
        store_last = int(np.flatnonzero(daily.store_units[daily.store[series], :start])[-1])
        if daily.store_units[:, store_last + max(STORE_SILENCE, FEWEST_CYCLES * length) : start].any():
            raise InputError(f"the store has no sales since {daily.date_of(store_last)}, while others do.")

    def _open_share(self, series: int, cycle: int) -> np.ndarray:
        """The share of each period's days that the calendar leaves open for an item."""
        days = np.arange(self.starts[cycle], self.starts[cycle + 1])
        shut = np.zeros(len(days), bool)
        for entry in self.records.calendar:
            if entry.kind == "closed" and entry.series[series]:
                shut |= (days >= entry.first) & (days <= entry.last)
        if not shut.any():
            return np.ones(self.judged.periods)
        if self.judged.cycle.days == 1:
            return np.zeros(self.judged.periods)
        return np.array([1 - part.sum() / max(len(part), 1) for part in np.split(shut, self.judged.cuts)])

    def _stationary(self, series: int, past: np.ndarray, open_share: np.ndarray, key: int) -> SeriesHistory:
        sales = self.cycles.sales[series, past]
        if (open_share < 1).any():
            sales = (sales * open_share).round(0 if (sales % 1 == 0).all() else 3)
        return SeriesHistory(sales.T.copy(), self.cycles.censored[series, past].T.copy(), key)

    def _adaptive(self, series: int, cycle: int, baseline: Baseline, key: int) -> SeriesHistory:
        cycles, store = self.cycles, self.daily.store[series]
        expected = baseline.expected[series, cycle] * cycles.planned[store, cycle]
        warm_up = int(np.clip(WARM_UP_DAYS // self.judged.cycle.length, *WARM_UP_CYCLES))
        past = baseline.comparable(series, cycle, warm_up=warm_up)
        noise = float(baseline.noise[series, past].mean()) if len(past) else 0.0
        share = (expected + 1e-9) / (expected + 1e-9).sum()
        outlook = Outlook(expected, float(baseline.dispersion[store, cycle]), *baseline_error(noise, share, len(past)))
        forecasts = baseline.centred(series, past) * cycles.traded[store, past]
        sales, censored = cycles.sales[series, past], cycles.censored[series, past]
        return SeriesHistory(sales.T.copy(), censored.T.copy(), key, forecasts.T.copy(), outlook)

    def _recent(self, series: int, shown: np.ndarray, baseline: Baseline | None) -> Recent:
        forecast = None
        if baseline is not None:
            forecast = (baseline.expected[series, shown] * self.cycles.traded[self.daily.store[series], shown]).sum(1)
        return Recent(self.starts[shown] + self.daily.origin, self.cycles.sales[series, shown].sum(1), forecast)


class CycleHistories:
    """Gives the history for a shelf life as of any day, building one anew only when the judgements change."""

    def __init__(self, records: ShopRecords, shelf_life: ShelfLife, empty_days: str) -> None:
        self.records, self.shelf_life, self.empty_days = records, shelf_life, empty_days
        self._last: CycleHistory | None = None

    def as_of(self, day: int) -> CycleHistory:
        """Raises ValueError where the sales are too coarse for the shelf life."""
        judged = judge_before(self.records.daily, self.shelf_life, self.empty_days, day)
        if self._last is None or self._last.judged != judged:
            self._last = CycleHistory(self.records, judged, until=0)
        return self._last

"""Turn the ledger into jobs: one item, one cycle, and only what was known before that cycle."""

import zlib
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from fitting.baseline import Baseline, baseline_error, early_one_offs, fit_baseline
from fitting.fit import Outlook, SeriesHistory
from flows.history.calendar import CalendarEntry
from flows.history.cycle_sales import sum_by_cycle
from flows.history.daily import SLOT, DailySales
from flows.history.judgements import Judgements, judge_before
from flows.history.signs import sell_out_sign, silence
from flows.planning.results import ItemInputs, Note, Recent
from flows.terms.cycles import Cycle, clock, parse_cycle, to_date
from flows.terms.item_terms import Catalogue
from flows.terms.settings import Settings
from flows.text.errors import InputError

FEWEST_CYCLES = 3
SHOWN = 56
STORE_SILENCE = 42  # days


@dataclass(frozen=True)
class ShelfLife:
    """A cycle and the periods asked for; the items that share them are prepared together."""

    cycle: Cycle
    periods: int | tuple[int, ...] | None


def cycle_for(daily: DailySales, settings: Settings) -> Cycle:
    return parse_cycle(settings.cycle).anchored(settings.cycle_start, daily.origin + int(daily.first_sale.min()))


def by_shelf_life(catalogue: Catalogue, chosen: list[int], skipped: list[Note]) -> dict[ShelfLife, list[int]]:
    daily, groups = catalogue.daily, defaultdict(list)
    for series in chosen:
        try:
            own = catalogue.settings_for(series)
            cycle = cycle_for(daily, own)
            periods = None if own.periods is None else cycle.parse_periods(own.periods, own.day_starts_minute)
            groups[ShelfLife(cycle, periods)].append(series)
        except ValueError as error:
            skipped.append(Note(*daily.names[series], str(error)))
    return groups


@dataclass
class CycleHistory:
    """The whole ledger under one frame. A job for a cycle reads only the cycles before it."""

    catalogue: Catalogue
    calendar: list[CalendarEntry]
    judged: Judgements
    until: int
    _baseline: tuple[object, Baseline] | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        self.daily: DailySales = self.catalogue.daily
        self.cycle_sales, self.starts = sum_by_cycle(self.daily, self.judged, self.calendar, self.until)
        self.store_sales = self.daily.by_store(self.cycle_sales.sales)

    def cycle_of(self, day: int) -> int:
        return int(self.starts.searchsorted(day, side="right")) - 1

    def date_of(self, day: int) -> date:
        return to_date(self.daily.origin + day)

    def baseline(self, cycle: int) -> Baseline:
        """The baseline as of a cycle. It is the same for all, but for what hindsight shows of an item's first days."""
        one_offs = early_one_offs(self.cycle_sales, cycle)
        if self._baseline is None or self._baseline[0] != one_offs:
            self._baseline = one_offs, fit_baseline(self.cycle_sales, one_offs)
        return self._baseline[1]

    def period_starts(self, cycle: int) -> tuple[str, ...]:
        start, cuts = int(self.starts[cycle]), self.judged.cuts
        if self.judged.cycle.days != 1 or not cuts:
            return tuple(self.date_of(start + cut).isoformat() for cut in (0, *cuts))
        units = self.daily.by_time[:start, 1:].sum(0).cumsum()
        opens = int(units.searchsorted(0.002 * units[-1], side="right")) * SLOT
        return tuple(clock(minute) for minute in (min(opens, max(cuts[0] - SLOT, 0)), *cuts))

    def _open_share(self, series: int, cycle: int) -> np.ndarray:
        """The share of each period's days that the calendar leaves open for an item."""
        days = np.arange(self.starts[cycle], self.starts[cycle + 1])
        shut = np.zeros(len(days), bool)
        for entry in self.calendar:
            if entry.kind == "closed" and entry.series[series]:
                shut |= (days >= entry.first) & (days <= entry.last)
        if self.judged.cycle.days == 1 or not shut.any():
            return np.full(self.judged.periods, 1.0 - shut[0])
        return np.array([1 - part.sum() / max(len(part), 1) for part in np.split(shut, self.judged.cuts)])

    def _adaptive(self, series: int, cycle: int, baseline: Baseline, key: int) -> SeriesHistory:
        cycle_sales, store = self.cycle_sales, self.daily.store[series]
        expected = baseline.expected[series, cycle] * cycle_sales.planned[store, cycle]
        past = baseline.comparable(series, cycle, warm_up=min(14, max(2, 35 // self.judged.cycle.length)))
        noise = float(baseline.noise[series, past].mean()) if len(past) else 0.0
        share = (expected + 1e-9) / (expected + 1e-9).sum()
        outlook = Outlook(expected, float(baseline.dispersion[store, cycle]), *baseline_error(noise, share, len(past)))
        forecasts = baseline.centred(series, past) * cycle_sales.traded[store, past]
        return SeriesHistory(
            cycle_sales.sales[series, past].T.copy(),
            cycle_sales.censored[series, past].T.copy(),
            key,
            forecasts.T.copy(),
            outlook,
        )

    def inputs(self, series: int, cycle: int, baseline: Baseline | None, period_starts: tuple[str, ...]) -> ItemInputs:
        """With no baseline, demand is stationary. Raises InputError with the reason if the item cannot be planned."""
        daily, cycle_sales, (store, item) = self.daily, self.cycle_sales, self.daily.names[series]
        start, length = int(self.starts[cycle]), self.judged.cycle.length
        if daily.first_sale[series] >= min(start, daily.days):
            raise InputError(f"no sales before {self.date_of(start)}.")
        past = np.flatnonzero(cycle_sales.observed[series, :cycle])
        totals = cycle_sales.sales[series, past].sum(1)
        if len(past) and not totals.any():
            raise InputError("no net sales in any complete cycle.")
        quiet = (
            silence(totals[totals.astype(bool) | ~cycle_sales.censored[series, past, 0]], length) if len(past) else None
        )
        if quiet:
            since = self.date_of(int(np.flatnonzero(daily.gross[series, :start])[-1]))
            raise InputError(f"stopped selling: last sold on {since}, and nothing in {quiet} open cycles since.")
        if len(past) < FEWEST_CYCLES:
            raise InputError(f"too little history: {len(past)} complete cycle(s), and a plan needs {FEWEST_CYCLES}.")
        store_last = int(np.flatnonzero(daily.store_units[daily.store[series], :start])[-1])
        if daily.store_units[:, store_last + max(STORE_SILENCE, 3 * length) : start].any():
            raise InputError(f"the store has no sales since {self.date_of(store_last)}, while others do.")
        end, open_share = int(self.starts[cycle + 1]) - 1, self._open_share(series, cycle)
        if not open_share.any():
            raise InputError(f"closed on {self.date_of(start)}, by the calendar.")
        terms = self.catalogue.terms(series, start)
        try:
            terms.constraints.lags(self.judged.periods)
        except ValueError as error:
            raise InputError(f"{error}. Correct it in the items sheet or the settings.") from None

        key = zlib.crc32(f"{store}\0{item}".encode())
        if baseline is None:
            sales = cycle_sales.sales[series, past]
            if (open_share < 1).any():
                sales = (sales * open_share).round(0 if (sales % 1 == 0).all() else 3)
            history = SeriesHistory(sales.T.copy(), cycle_sales.censored[series, past].T.copy(), key)
        else:
            history = self._adaptive(series, cycle, baseline, key)
        shown, forecast = past[-SHOWN:], None
        if baseline is not None:
            forecast = (baseline.expected[series, shown] * cycle_sales.traded[daily.store[series], shown]).sum(1)
        recent = Recent(self.starts[shown] + daily.origin, totals[-SHOWN:].copy(), forecast)
        dates = self.date_of(start), self.date_of(end)
        return ItemInputs(
            store,
            item,
            self.judged.cycle.name,
            *dates,
            period_starts,
            terms.costs,
            terms.constraints,
            terms.space,
            history,
            recent,
        )

    def notes(self, series: int, cycle: int, baseline: Baseline | None) -> list[str]:
        """One-off orders, and signs of sell-outs."""
        cycle_sales, notes = self.cycle_sales, []
        if baseline is not None and len(cycles := np.flatnonzero(baseline.one_off[series, :cycle])):
            listed = ", ".join(
                f"{cycle_sales.sales[series, c].sum():g} on {self.date_of(self.starts[c])}" for c in cycles[-10:]
            )
            more = f", and {len(cycles) - 10} earlier" * (len(cycles) > 10)
            notes.append(f"Left out as a bulk order or mistyped quantity: {listed}{more}.")
        if self.daily.sold_out is None:
            past = np.flatnonzero(cycle_sales.observed[series, :cycle])[-SHOWN:]
            if sign := sell_out_sign(cycle_sales.sales[series, past], self.store_sales[self.daily.store[series], past]):
                notes.append(
                    f"May be selling out: {sign}. If so the order is too low; add a sold_out or left_over column."
                )
        return notes


class CycleHistories:
    """Gives the archive for a shelf as of any day, building one anew only when the frame changes."""

    def __init__(self, catalogue: Catalogue, calendar: list[CalendarEntry], shelf_life: ShelfLife) -> None:
        self.catalogue, self.calendar, self.shelf_life = catalogue, calendar, shelf_life
        self._last: CycleHistory | None = None

    def judged(self, before: int) -> Judgements:
        """Raises ValueError where the sales are too coarse for the shelf."""
        empty_days = self.catalogue.settings.empty_days
        return judge_before(
            self.catalogue.daily, self.shelf_life.cycle, self.shelf_life.periods, empty_days, max(before, 1)
        )

    def history(self, judged: Judgements, until: int) -> CycleHistory:
        if self._last is None or self._last.judged != judged:
            self._last = CycleHistory(self.catalogue, self.calendar, judged, until)
        return self._last

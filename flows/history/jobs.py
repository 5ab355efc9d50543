"""Turn the ledger into jobs: one item, one cycle, and only what was known before that cycle."""

import zlib
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from fitting.baseline import Baseline, baseline_error, early_one_offs, fit_baseline
from fitting.fit import History, Outlook
from flows.catalogue import Catalogue
from flows.cycles import Cycle, clock, parse_cycle, to_date
from flows.errors import InputError
from flows.history.calendar import Entry
from flows.history.frame import Frame, frame_before
from flows.history.ledger import SLOT, Ledger
from flows.history.panel import build_panel
from flows.history.signs import sell_out_sign, silence
from flows.results import Job, Note, Recent
from flows.settings import Settings

FEWEST_CYCLES = 3
SHOWN = 56
STORE_SILENCE = 42  # days


@dataclass(frozen=True)
class Shelf:
    """A cycle and the periods asked for; the items that share them are prepared together."""

    cycle: Cycle
    periods: int | tuple[int, ...] | None


def cycle_for(ledger: Ledger, settings: Settings) -> Cycle:
    return parse_cycle(settings.cycle).anchored(settings.cycle_start, ledger.origin + int(ledger.first_sale.min()))


def shelves(catalogue: Catalogue, chosen: list[int], skipped: list[Note]) -> dict[Shelf, list[int]]:
    ledger, groups = catalogue.ledger, defaultdict(list)
    for series in chosen:
        try:
            own = catalogue.settings_for(series)
            cycle = cycle_for(ledger, own)
            periods = None if own.periods is None else cycle.parse_periods(own.periods, own.day_starts_minute)
            groups[Shelf(cycle, periods)].append(series)
        except ValueError as error:
            skipped.append(Note(*ledger.names[series], str(error)))
    return groups


@dataclass
class Archive:
    """The whole ledger under one frame. A job for a cycle reads only the cycles before it."""

    catalogue: Catalogue
    calendar: list[Entry]
    frame: Frame
    until: int
    _baseline: tuple[object, Baseline] | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        self.ledger: Ledger = self.catalogue.ledger
        self.panel, self.starts = build_panel(self.ledger, self.frame, self.calendar, self.until)
        self.store_sales = self.ledger.by_store(self.panel.sales)

    def cycle_of(self, day: int) -> int:
        return int(self.starts.searchsorted(day, side="right")) - 1

    def date_of(self, day: int) -> date:
        return to_date(self.ledger.origin + day)

    def baseline(self, cycle: int) -> Baseline:
        """The baseline as of a cycle. It is the same for all, but for what hindsight shows of an item's first days."""
        one_offs = early_one_offs(self.panel, cycle)
        if self._baseline is None or self._baseline[0] != one_offs:
            self._baseline = one_offs, fit_baseline(self.panel, one_offs)
        return self._baseline[1]

    def period_starts(self, cycle: int) -> tuple[str, ...]:
        start, cuts = int(self.starts[cycle]), self.frame.cuts
        if self.frame.cycle.days != 1 or not cuts:
            return tuple(self.date_of(start + cut).isoformat() for cut in (0, *cuts))
        units = self.ledger.by_time[:start, 1:].sum(0).cumsum()
        opens = int(units.searchsorted(0.002 * units[-1], side="right")) * SLOT
        return tuple(clock(minute) for minute in (min(opens, max(cuts[0] - SLOT, 0)), *cuts))

    def _open_share(self, series: int, cycle: int) -> np.ndarray:
        """The share of each period's days that the calendar leaves open for an item."""
        days = np.arange(self.starts[cycle], self.starts[cycle + 1])
        shut = np.zeros(len(days), bool)
        for entry in self.calendar:
            if entry.kind == "closed" and entry.series[series]:
                shut |= (days >= entry.first) & (days <= entry.last)
        if self.frame.cycle.days == 1 or not shut.any():
            return np.full(self.frame.periods, 1.0 - shut[0])
        return np.array([1 - part.sum() / max(len(part), 1) for part in np.split(shut, self.frame.cuts)])

    def _adaptive(self, series: int, cycle: int, baseline: Baseline, key: int) -> History:
        panel, store = self.panel, self.ledger.store[series]
        expected = baseline.expected[series, cycle] * panel.planned[store, cycle]
        past = baseline.comparable(series, cycle, warm_up=min(14, max(2, 35 // self.frame.cycle.length)))
        noise = float(baseline.noise[series, past].mean()) if len(past) else 0.0
        share = (expected + 1e-9) / (expected + 1e-9).sum()
        outlook = Outlook(expected, float(baseline.dispersion[store, cycle]), *baseline_error(noise, share, len(past)))
        forecasts = baseline.centred(series, past) * panel.traded[store, past]
        return History(
            panel.sales[series, past].T.copy(), panel.censored[series, past].T.copy(), key, forecasts.T.copy(), outlook
        )

    def job(self, series: int, cycle: int, baseline: Baseline | None, period_starts: tuple[str, ...]) -> Job:
        """With no baseline, demand is stationary. Raises InputError with the reason if the item cannot be planned."""
        ledger, panel, (store, item) = self.ledger, self.panel, self.ledger.names[series]
        start, length = int(self.starts[cycle]), self.frame.cycle.length
        if ledger.first_sale[series] >= min(start, ledger.days):
            raise InputError(f"no sales before {self.date_of(start)}.")
        past = np.flatnonzero(panel.observed[series, :cycle])
        totals = panel.sales[series, past].sum(1)
        if len(past) and not totals.any():
            raise InputError("no net sales in any complete cycle.")
        quiet = silence(totals[totals.astype(bool) | ~panel.censored[series, past, 0]], length) if len(past) else None
        if quiet:
            since = self.date_of(int(np.flatnonzero(ledger.gross[series, :start])[-1]))
            raise InputError(f"stopped selling: last sold on {since}, and nothing in {quiet} open cycles since.")
        if len(past) < FEWEST_CYCLES:
            raise InputError(f"too little history: {len(past)} complete cycle(s), and a plan needs {FEWEST_CYCLES}.")
        store_last = int(np.flatnonzero(ledger.store_units[ledger.store[series], :start])[-1])
        if ledger.store_units[:, store_last + max(STORE_SILENCE, 3 * length) : start].any():
            raise InputError(f"the store has no sales since {self.date_of(store_last)}, while others do.")
        end, open_share = int(self.starts[cycle + 1]) - 1, self._open_share(series, cycle)
        if not open_share.any():
            raise InputError(f"closed on {self.date_of(start)}, by the calendar.")
        terms = self.catalogue.terms(series, start)
        try:
            terms.constraints.lags(self.frame.periods)
        except ValueError as error:
            raise InputError(f"{error}. Correct it in the items sheet or the settings.") from None

        key = zlib.crc32(f"{store}\0{item}".encode())
        if baseline is None:
            sales = panel.sales[series, past]
            if (open_share < 1).any():
                sales = (sales * open_share).round(0 if (sales % 1 == 0).all() else 3)
            history = History(sales.T.copy(), panel.censored[series, past].T.copy(), key)
        else:
            history = self._adaptive(series, cycle, baseline, key)
        shown, forecast = past[-SHOWN:], None
        if baseline is not None:
            forecast = (baseline.expected[series, shown] * panel.traded[ledger.store[series], shown]).sum(1)
        recent = Recent(self.starts[shown] + ledger.origin, totals[-SHOWN:].copy(), forecast)
        dates = self.date_of(start), self.date_of(end)
        return Job(
            store,
            item,
            self.frame.cycle.name,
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
        panel, notes = self.panel, []
        if baseline is not None and len(cycles := np.flatnonzero(baseline.one_off[series, :cycle])):
            listed = ", ".join(
                f"{panel.sales[series, c].sum():g} on {self.date_of(self.starts[c])}" for c in cycles[-10:]
            )
            more = f", and {len(cycles) - 10} earlier" * (len(cycles) > 10)
            notes.append(f"Left out as a bulk order or mistyped quantity: {listed}{more}.")
        if self.ledger.sold_out is None:
            past = np.flatnonzero(panel.observed[series, :cycle])[-SHOWN:]
            if sign := sell_out_sign(panel.sales[series, past], self.store_sales[self.ledger.store[series], past]):
                notes.append(
                    f"May be selling out: {sign}. If so the order is too low; add a sold_out or left_over column."
                )
        return notes


class Archives:
    """Gives the archive for a shelf as of any day, building one anew only when the frame changes."""

    def __init__(self, catalogue: Catalogue, calendar: list[Entry], shelf: Shelf) -> None:
        self.catalogue, self.calendar, self.shelf = catalogue, calendar, shelf
        self._last: Archive | None = None

    def frame(self, before: int) -> Frame:
        """Raises ValueError where the sales are too coarse for the shelf."""
        empty_days = self.catalogue.settings.empty_days
        return frame_before(self.catalogue.ledger, self.shelf.cycle, self.shelf.periods, empty_days, max(before, 1))

    def archive(self, frame: Frame, until: int) -> Archive:
        if self._last is None or self._last.frame != frame:
            self._last = Archive(self.catalogue, self.calendar, frame, until)
        return self._last

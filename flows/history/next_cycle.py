"""The inputs of one plan: which cycle is next for each store, and each item's history before it."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np

from fitting.baseline.baseline import fit_baseline
from flows.history.assumptions import closure_warnings, driver_notes, judgement_notes, rush_notes
from flows.history.calendar.entries import closures, next_open_day
from flows.history.cycle_history import CycleHistory
from flows.history.histories import CycleHistories
from flows.history.inputs import DriverRow, ItemInputs
from flows.history.judgements import Judgements, cycle_starts
from flows.history.reasons import assumed_values, driver_rows, one_off_notes
from flows.history.records import ShopRecords
from flows.history.sell_outs.findings import Findings
from flows.terms.cycles import Cycle
from flows.terms.options import HistoryOptions
from flows.text.errors import InputError
from flows.text.notes import Note, nothing_planned

FARTHEST = 366  # days past the last sale


@dataclass
class NextCycle:
    first_sale: date
    last_sale: date
    warnings: list[str]
    skipped: list[Note]
    items: list[ItemInputs] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    drivers: list[DriverRow] = field(default_factory=list)
    sell_outs: Findings = field(default_factory=Findings)


def _next_open(records: ShopRecords, judged: Judgements, store: int, earliest: int, lead_days: int) -> int:
    """A day of the store's next open cycle that an order placed from now on can reach."""
    daily, thin = records.daily, judged.thin[store]
    last = daily.last_recorded if thin and judged.cycle.days == 1 else daily.last_day
    start = max(int(cycle_starts(daily, judged.cycle, last)[-1]), earliest)
    if lead_days:
        arrives = max(last + 1, earliest) + lead_days
        start = max(start, int(cycle_starts(daily, judged.cycle, arrives - 1)[-1]))
    if judged.cycle.days != 1 or not daily.store_units[store].any():
        days = np.arange(start, start + FARTHEST)
        return int(days[closures(records.calendar, daily, days)[store].argmin()])
    return next_open_day(records.calendar, daily, store, judged.never_open[store] if thin else None, start)


def _known_before(records: ShopRecords, cycle: Cycle, asked: int | None, lead_days: int) -> int:
    """The day from which sales may not be used: that on which the cycle asked for is ordered, if one is."""
    if asked is None:
        return records.daily.days
    return max(int(cycle_starts(records.daily, cycle, asked)[-2]) - lead_days, 0)


def _chosen(records: ShopRecords, asked: int | None, lead_days: int) -> list[int]:
    if asked is None:
        return records.chosen(records.daily.days)
    try:
        cycle = records.items.usual_cycle(records.first_sale)
    except ValueError as error:
        raise InputError(f"{error}.") from None
    return records.chosen(_known_before(records, cycle, asked, lead_days))


def _add_items(
    found: NextCycle, history: CycleHistory, members: list[int], days: dict[int, int], options: HistoryOptions
) -> None:
    """`days` has a day of the cycle to plan, by store."""
    daily = history.daily
    cycles = {store: history.cycle_of(day) for store, day in days.items()}
    known = max(history.cycle_of(int(history.starts[min(cycles.values())]) - options.lead_days), 0)
    baseline = fit_baseline(history.cycles, known) if options.adaptive else None
    period_starts = {cycle: history.period_starts(cycle, known) for cycle in set(cycles.values())}
    planned: dict[int, list[int]] = {cycle: [] for cycle in period_starts}
    for series in members:
        cycle, name = cycles[daily.store[series]], daily.names[series]
        try:
            found.items.append(history.inputs(series, cycle, known, baseline, period_starts[cycle]))
        except InputError as error:
            found.skipped.append(Note(*name, str(error)))
            continue
        planned[cycle].append(series)
        if baseline is not None:
            found.notes += [Note(*name, text) for text in one_off_notes(baseline, daily, history.starts, series)]
            found.drivers += driver_rows(baseline, daily, series)
        if options.sell_outs != "off":
            found.sell_outs.look_for_ceiling(history, baseline, series, known)
    found.sell_outs.add(history, baseline, members, int(history.starts[known]))
    found.warnings[:0] = closure_warnings(history, cycles)
    if baseline is not None:
        found.assumptions += rush_notes(history, baseline, list(cycles))
        for cycle, its in planned.items():
            prices, gaps = assumed_values(baseline, daily, cycle, its)
            found.assumptions += prices
            found.warnings += gaps


def next_cycle(
    records: ShopRecords, options: HistoryOptions, for_date: date | None = None, not_before: date | None = None
) -> NextCycle:
    """The cycle that holds `for_date`, or else each store's next open cycle, holding `not_before` or a later day."""
    daily = records.daily
    first, last = daily.date_of(daily.first_sale.min()), daily.date_of(daily.last_day)
    if for_date and not (first < for_date and (for_date - last).days <= FARTHEST):
        raise InputError(
            f"The date in --for, {for_date}, must be after the first sale ({first}), and within a year of the last"
            f" ({last})."
        )
    asked = daily.day_of(for_date) if for_date else None
    earliest = min(daily.day_of(not_before), daily.last_day + FARTHEST) if not_before else 0
    groups, skipped = records.by_shelf_life(_chosen(records, asked, options.lead_days))
    found = NextCycle(first, last, list(records.warnings), skipped)

    for shelf_life, members in groups.items():
        histories = CycleHistories(shelf_life, options)
        before = _known_before(records, shelf_life.cycle, asked, options.lead_days)
        try:
            judged = histories.judge(records, before)
        except ValueError as error:
            found.skipped += [Note(*daily.names[series], f"{error}.") for series in members]
            continue
        stores = np.unique(daily.store[members]).tolist()
        days = {
            store: _next_open(records, judged, store, earliest, options.lead_days) if asked is None else asked
            for store in stores
        }
        history = histories.build(records, judged, before, max(days.values()))
        _add_items(found, history, members, days, options)
        said = judgement_notes(history, stores, before, options.empty_days)
        found.assumptions += [text for text in said if text not in found.assumptions]
    if not found.items:
        raise nothing_planned(found.skipped)
    found.items.sort(key=lambda inputs: inputs.name)
    found.sell_outs.days.sort()
    found.drivers.sort(key=lambda row: row[:2])
    found.assumptions += driver_notes(found.drivers)
    found.notes += found.sell_outs.notes
    found.warnings[:0] = found.sell_outs.warnings
    found.assumptions += found.sell_outs.assumptions
    return found

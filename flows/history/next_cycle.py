"""The inputs of one plan: each item's history, its next cycle or delivery, and the later ones in the schedule."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from fitting.baseline.baseline import fit_baseline
from flows.history.assumptions import closure_warnings, driver_notes, judgement_notes, rush_notes
from flows.history.foresight import Foresight
from flows.history.histories import CycleHistories
from flows.history.inputs import Arrival, DriverRow, ItemInputs
from flows.history.judgements import Judgements
from flows.history.keeping.deliveries import DeliveryDays, kept_inputs, with_stock
from flows.history.keeping.warnings import stock_warnings
from flows.history.reach import Reach, known_before
from flows.history.reasons import assumed_values, driver_rows, one_off_notes
from flows.history.records import ShopRecords
from flows.history.sell_outs.findings import Findings
from flows.history.unplanned import preorders_alone
from flows.terms.cycles import ShelfLife
from flows.terms.options import HistoryOptions
from flows.terms.recipes import Recipes
from flows.text.errors import InputError
from flows.text.names import Name
from flows.text.notes import Note, nothing_planned

FARTHEST = 366  # days past the last sale
NO_DELIVERY = "none of its delivery days is one on which the store opens. Correct delivery_days."


@dataclass
class NextCycle:
    first_sale: date
    last_sale: date
    warnings: list[str]
    skipped: list[Note]
    recipes: Recipes
    items: list[ItemInputs] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    drivers: list[DriverRow] = field(default_factory=list)
    sell_outs: Findings = field(default_factory=Findings)
    preorders_alone: list[Arrival] = field(default_factory=list)  # that no planned cycle or delivery holds
    suppliers: dict[Name, str] = field(default_factory=dict)


class _Group:
    """Series that share a history and a baseline. `ends` gives the day after the schedule's last, by lead time."""

    def __init__(self, records: ShopRecords, reach: dict[int, Reach], ends: dict[int, int]) -> None:
        self.records, self.reach, self.ends = records, reach, ends
        self.later = {each: each.later(ends[each.lead_days]) for each in set(reach.values())}
        kept = {reach[series] for series in reach if series in records.keeping}
        store_open = {each: each.open_from(each.today, 2 * FARTHEST) for each in kept}
        self.deliveries = {
            series: DeliveryDays(records, series, its.today, store_open[its])
            for series, its in reach.items()
            if series in records.keeping
        }

    def _scheduled(self, series: int) -> int:
        return self.ends[self.reach[series].lead_days] - self.reach[series].today

    @property
    def last_day(self) -> int:
        """That any item needs a forecast for."""
        cycles = (max(each.first, *later, 0) for each, later in self.later.items())
        kept = (each.today + each.days(self._scheduled(series)) for series, each in self.deliveries.items())
        return max(*cycles, *kept, 0)

    def inputs(self, foresight: Foresight, series: int) -> ItemInputs:
        if deliveries := self.deliveries.get(series):
            if deliveries.first is None or deliveries.first > FARTHEST:
                raise InputError(NO_DELIVERY)
            return kept_inputs(foresight, deliveries, self._scheduled(series))
        reach, cycle_of = self.reach[series], foresight.history.cycle_of
        first = foresight.inputs(series, cycle_of(reach.first))
        return foresight.with_later(series, first, [cycle_of(day) for day in self.later[reach]])

    def add_stock(self, foresight: Foresight, planned: dict[int, ItemInputs]) -> list[Note]:
        """Between the last sale and the order, each item is taken to have sold what was expected."""
        by_day, notes = defaultdict(list), []
        for series in sorted(planned.keys() & self.deliveries.keys()):
            by_day[self.reach[series].unseen_from, self.reach[series].today].append(series)
        for (start, today), members in by_day.items():
            unseen = np.zeros((len(members), max(today - start, 0)))
            for row, series in enumerate(members) if today > start else ():
                for day in np.flatnonzero(self.reach[series].open_from(start, today - start)).tolist():
                    unseen[row, day] = foresight.expected(series, start + day).sum()
            stocks = self.records.shelves(members, today).on_hand(today, self.last_day - today, unseen)
            for series, stock in zip(members, stocks, strict=True):
                planned[series], said = with_stock(planned[series], stock, self.records)
                notes += [Note(*planned[series].name, text) for text in said]
        return notes


def _chosen(records: ShopRecords, asked: int | None) -> list[int]:
    if asked is None:
        return records.chosen(records.daily.days)
    try:
        cycle = records.items.usual_cycle(records.first_sale)
    except ValueError as error:
        raise InputError(f"{error}.") from None
    return records.chosen(known_before(records, cycle, asked, records.items.usual_lead_days))


def _sharing_sales(
    records: ShopRecords, groups: dict[ShelfLife, list[int]], asked: int | None
) -> dict[tuple[ShelfLife, int], list[int]]:
    """By shelf life, and the day from which sales may not be used."""
    found = defaultdict(list)
    for shelf_life, members in groups.items():
        leads = [records.items.lead_days(records.daily.names[series]) for series in members]
        before = {lead: known_before(records, shelf_life.cycle, asked, lead) for lead in set(leads)}
        for series, lead in zip(members, leads, strict=True):
            found[shelf_life, before[lead]].append(series)
    return found


def _reaches(
    records: ShopRecords, judged: Judgements, members: list[int], earliest: int, asked: int | None
) -> dict[int, Reach]:
    daily = records.daily
    keys = {series: (int(daily.store[series]), records.items.lead_days(daily.names[series])) for series in members}
    reaches = {key: Reach(records, judged, *key, earliest, asked) for key in set(keys.values())}
    return {series: reaches[key] for series, key in keys.items()}


def _add_items(found: NextCycle, group: _Group, foresight: Foresight, options: HistoryOptions) -> None:
    history, baseline, daily = foresight.history, foresight.baseline, group.records.daily
    planned: dict[int, ItemInputs] = {}
    for series in group.reach:
        try:
            planned[series] = group.inputs(foresight, series)
        except InputError as error:
            found.skipped.append(Note(*daily.names[series], str(error)))
    found.notes += group.add_stock(foresight, planned)
    found.items += planned.values()

    by_cycle = defaultdict(list)
    for series, inputs in planned.items():
        by_cycle[history.cycle_of(daily.day_of(inputs.cycle_start))].append(series)
        if baseline is not None:
            found.notes += [Note(*inputs.name, text) for text in one_off_notes(baseline, daily, history.starts, series)]
            found.drivers += driver_rows(baseline, daily, series)
        if options.sell_outs != "off":
            found.sell_outs.look_for_ceiling(history, baseline, series, foresight.known)
    found.sell_outs.add(history, baseline, list(group.reach), int(history.starts[foresight.known]))
    days = {(each.store, day) for each, later in group.later.items() for day in (each.first, *later)}
    found.warnings[:0] = [text for text in closure_warnings(history, sorted(days)) if text not in found.warnings]
    if baseline is not None:
        found.assumptions += rush_notes(history, baseline, sorted({store for store, _ in days}))
        for cycle, its in by_cycle.items():
            prices, gaps = assumed_values(baseline, daily, cycle, its)
            found.assumptions += prices
            found.warnings += gaps


def _add_group(found: NextCycle, group: _Group, histories: CycleHistories, options: HistoryOptions) -> None:
    reaches = list(group.later)
    history = histories.build(group.records, reaches[0].judged, reaches[0].before, group.last_day)
    ordered = min(int(history.starts[history.cycle_of(each.first)]) - each.lead_days for each in reaches)
    known = max(history.cycle_of(min([ordered, *(each.today for each in group.deliveries.values())])), 0)
    baseline = fit_baseline(history.cycles, known) if options.adaptive else None
    _add_items(found, group, Foresight(history, known, baseline), options)
    said = judgement_notes(history, sorted({each.store for each in reaches}), reaches[0].before, options.empty_days)
    found.assumptions += [text for text in said if text not in found.assumptions]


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
    groups, skipped = records.by_shelf_life(_chosen(records, asked))
    found, prepared = NextCycle(first, last, list(records.warnings), skipped, records.recipes), []
    for (shelf_life, before), members in _sharing_sales(records, groups, asked).items():
        histories = CycleHistories(shelf_life, options)
        try:
            prepared.append((histories, _reaches(records, histories.judge(records, before), members, earliest, asked)))
        except ValueError as error:
            found.skipped += [Note(*daily.names[series], f"{error}.") for series in members]

    # All stores and cycles share the schedule's days, so that its totals are whole.
    every = {each for _, reach in prepared for each in reach.values()}
    starts = {each.lead_days: each.first_open for each in sorted(every, key=lambda each: -each.first_open)}
    ends = {lead: start + (options.days or 0) for lead, start in starts.items()}
    while prepared:  # one history at a time is kept, since a chain's is large
        histories, reach = prepared.pop(0)
        _add_group(found, _Group(records, reach, ends), histories, options)
    if not found.items:
        raise nothing_planned(found.skipped)
    found.items.sort(key=lambda inputs: inputs.name)
    found.sell_outs.days.sort()
    found.drivers.sort(key=lambda row: row[:2])
    found.assumptions += driver_notes(found.drivers) + found.sell_outs.assumptions
    found.preorders_alone, unplanned_notes = preorders_alone(
        records, found.items, max(min(each.today for each in every), 0), starts, options.days or 1
    )
    first_warnings, stock_notes = stock_warnings(found.items)
    found.notes += found.sell_outs.notes + stock_notes + unplanned_notes
    found.warnings[:0] = first_warnings + found.sell_outs.warnings
    names = {*(inputs.name for inputs in found.items), *(row[:2] for row in found.preorders_alone)}
    found.suppliers = records.items.suppliers(names)
    return found

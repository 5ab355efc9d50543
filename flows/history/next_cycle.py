"""The inputs of one plan: each item's history, its next cycle or delivery, and the later ones in the schedule."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import date

from fitting.baseline.baseline import Baseline, fit_baseline
from flows.history.ahead.forecasts import Forecasts
from flows.history.ahead.group import Group
from flows.history.ahead.reach import FARTHEST, Reach, holidays_left_out, start_of_cycle
from flows.history.ahead.unplanned import preorders_alone
from flows.history.assumptions import closure_warnings, driver_notes, judgement_notes, lag_warnings, rush_notes
from flows.history.calendar.peaks import found_effects
from flows.history.cycle_history import CycleHistory
from flows.history.histories import CycleHistories
from flows.history.inputs import Arrival, DriverRow, ItemInputs
from flows.history.judgements import Judgements
from flows.history.keeping.warnings import stock_warnings
from flows.history.reasons import assumed_values, driver_rows, one_off_notes, prices_with_no_effect
from flows.history.records import ShopRecords
from flows.history.sell_outs.findings import Findings
from flows.history.supply import after_preorders
from flows.terms.cycles import ShelfLife
from flows.terms.options import HistoryOptions
from flows.terms.recipes import Recipes
from flows.terms.suppliers import Article, Timetable
from flows.terms.trading import TradingDays
from flows.text.errors import InputError
from flows.text.messages import Message, Weight, message_of, say
from flows.text.names import Name, name_key
from flows.text.notes import nothing_planned


@dataclass
class NextCycle:
    first_sale: date
    last_sale: date
    warnings: list[Message]
    skipped: list[Message]
    recipes: Recipes
    items: list[ItemInputs] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)
    assumptions: list[Message] = field(default_factory=list)
    drivers: list[DriverRow] = field(default_factory=list)
    sell_outs: Findings = field(default_factory=Findings)
    stock_warnings: list[Message] = field(default_factory=list)  # they come before any other
    preorders_alone: list[Arrival] = field(default_factory=list)  # that no planned cycle or delivery holds
    articles: dict[Name, Article] = field(default_factory=dict)
    peaks: dict[str, float] = field(default_factory=dict)
    trading: dict[str, TradingDays] = field(default_factory=dict)  # of each store that has an item


def ranked_before(records: ShopRecords, asked: int | None) -> int:
    """The day before which sales say which items are the best sellers."""
    if asked is None:
        return records.daily.days
    try:
        cycle = records.items.usual_cycle(records.first_sale)
    except ValueError as error:
        raise InputError("{error}.", error=error) from None
    return max(start_of_cycle(records, cycle, asked) - records.items.usual_lead_days, 0)


def _sharing_sales(
    records: ShopRecords, groups: dict[ShelfLife, list[int]], asked: int | None
) -> dict[tuple[ShelfLife, int], list[int]]:
    """The series that share a history, by shelf life, and the day from which sales may not be used."""
    found = defaultdict(list)
    for shelf_life, members in groups.items():
        start = None if asked is None else start_of_cycle(records, shelf_life.cycle, asked)
        for series in members:
            before = records.daily.days if start is None else max(records.order_day(series, start), 0)
            found[shelf_life, before].append(series)
    return found


def _timetable(records: ShopRecords, series: int) -> Timetable:
    """Goods that keep are sold between their deliveries too, so every open day is within their reach."""
    timetable = records.items.timetable(records.daily.names[series])
    return timetable._replace(delivery_days=None) if series in records.keeping else timetable


def _reaches(
    records: ShopRecords, judged: Judgements, members: list[int], earliest: int, asked: int | None, before: int
) -> dict[int, Reach]:
    daily = records.daily
    keys = {series: (int(daily.store[series]), _timetable(records, series)) for series in members}
    reaches = {key: Reach(records, judged, *key, earliest, asked, before) for key in set(keys.values())}
    return {series: reaches[key] for series, key in keys.items()}


def _later_gaps(
    history: CycleHistory, baseline: Baseline, days: set[int], first: dict[int, list[int]]
) -> list[Message]:
    """The warnings of the first later cycle that lacks a driver. `first` has the series by their first cycle."""
    members = [series for its in first.values() for series in its]
    if any(assumed_values(baseline, history.daily, cycle, its)[1] for cycle, its in first.items()):
        return []
    for cycle in sorted({history.cycle_of(day) for day in days} - first.keys()):
        when = say("{day}, later in the schedule", day=history.daily.date_of(int(history.starts[cycle])))
        if gaps := assumed_values(baseline, history.daily, cycle, members, when)[1]:
            return gaps
    return []


def _add_items(found: NextCycle, group: Group, forecasts: Forecasts, options: HistoryOptions) -> None:
    history, baseline, daily = forecasts.history, forecasts.baseline, group.records.daily
    planned: dict[int, ItemInputs] = {}
    for series in group.reach:
        try:
            planned[series] = group.inputs(forecasts, series)
        except InputError as error:
            found.skipped.append(message_of(error).about(daily.names[series]))
    found.notes += group.add_stock(forecasts, planned)
    found.items += planned.values()

    by_cycle = defaultdict(list)
    for series, inputs in planned.items():
        by_cycle[history.cycle_of(daily.day_of(inputs.cycle_start))].append(series)
        if baseline is not None:
            found.notes += [text.about(inputs.name) for text in one_off_notes(baseline, daily, history.starts, series)]
            found.drivers += driver_rows(baseline, daily, series)
    if options.sell_outs != "off":
        found.sell_outs.look_for_ceilings(history, baseline, list(planned), forecasts.known)
    found.sell_outs.add(history, baseline, list(group.reach), int(history.starts[forecasts.known]))
    days = {(each.store, day) for each, later in group.later.items() for day in (each.first, *later)}
    stores, before = sorted({int(daily.store[series]) for series in planned}), int(history.starts[forecasts.known])
    said = lag_warnings(history, stores, before) + closure_warnings(history, sorted(days))
    found.warnings[:0] = [text for text in said if text not in found.warnings]
    if baseline is not None:
        found.assumptions += rush_notes(history, baseline, sorted({store for store, _ in days}))
        for cycle, its in by_cycle.items():
            prices, gaps = assumed_values(baseline, daily, cycle, its)
            found.assumptions += prices
            found.warnings += gaps + prices_with_no_effect(
                baseline, daily, cycle, its, int(history.starts[forecasts.known])
            )
        found.warnings += _later_gaps(history, baseline, {day for _, day in days}, by_cycle)


def _add_group(found: NextCycle, group: Group, histories: CycleHistories, options: HistoryOptions) -> None:
    reaches = list(group.later)
    history = histories.build(group.records, reaches[0].judged, reaches[0].before, group.last_day)
    ordered = min(int(history.starts[history.cycle_of(each.first)]) - each.lead_days for each in reaches)
    if reaches[0].asked is not None:  # its order day may be earlier still, where the store is shut
        ordered = min(ordered, reaches[0].before)
    known = max(history.cycle_of(min([ordered, *(each.today for each in group.deliveries.values())])), 0)
    baseline = fit_baseline(history.cycles, known) if options.adaptive else None
    if options.peaks and baseline and not found.peaks and history.judged.cycle.days == 1:
        found.peaks = found_effects(baseline)
    _add_items(found, group, Forecasts(history, known, baseline), options)
    said = judgement_notes(history, sorted({each.store for each in reaches}), reaches[0].before, options.empty_days)
    said += holidays_left_out(reaches, group.end)
    found.assumptions += [text for text in said if text not in found.assumptions]


def next_cycle(
    records: ShopRecords, options: HistoryOptions, for_date: date | None = None, not_before: date | None = None
) -> NextCycle:
    """The cycle that holds `for_date`, or else each store's next open cycle, holding `not_before` or a later day."""
    daily = records.daily
    first, last = daily.date_of(records.first_sale - daily.origin), daily.date_of(daily.last_day)
    if for_date and not (first < for_date and (for_date - last).days <= FARTHEST):
        raise InputError(
            "The date in {--for}, {for_date}, must be after the first sale ({first}), and within a year of the last"
            " ({last}).",
            for_date=for_date,
            first=first,
            last=last,
        )
    asked = daily.day_of(for_date) if for_date else None
    earliest = min(daily.day_of(not_before), daily.last_day + FARTHEST) if not_before else 0
    ranked = ranked_before(records, asked)
    groups, skipped = records.by_shelf_life(records.chosen(ranked), ranked)
    found, prepared = NextCycle(first, last, list(records.warnings), skipped, records.recipes), []
    for (shelf_life, before), members in _sharing_sales(records, groups, asked).items():
        histories = CycleHistories(shelf_life, options)
        try:
            prepared.append(
                (histories, _reaches(records, histories.judge(records, before), members, earliest, asked, before))
            )
        except ValueError as error:
            found.skipped += [say("{error}.", error=error).about(daily.names[series]) for series in members]

    # All stores, cycles and lead times share the schedule's days, so that its totals are whole.
    every = {each for _, reach in prepared for each in reach.values()}
    start = min((each.first_open for each in every), default=0)
    if daily.chain and asked is None:  # its other stores are not here, and one of them may be open
        start = daily.last_day + 1 + records.items.usual_lead_days
    while prepared:  # one history at a time is kept, since a chain's is large
        histories, reach = prepared.pop(0)
        _add_group(found, Group(records, reach, start + (options.days or 0)), histories, options)
    if not found.items and daily.chain:
        return found
    if not found.items:
        raise nothing_planned(found.skipped)
    found.items.sort(key=lambda inputs: inputs.name)
    found.sell_outs.days.sort()
    found.drivers.sort(key=lambda row: row[:2])
    found.assumptions += driver_notes(found.drivers) + found.sell_outs.assumptions
    today = max(min(each.today for each in every), 0)
    found.preorders_alone, unplanned_notes = preorders_alone(records, found.items, today, start + (options.days or 1))
    supply, found.preorders_alone, unmet_notes = after_preorders(records.supply, found.preorders_alone)
    found.items = [
        replace(inputs, supply=days) if (days := supply.get(name_key(inputs.item))) else inputs
        for inputs in found.items
    ]
    found.stock_warnings, stock_notes = stock_warnings(found.items)
    found.notes += found.sell_outs.notes + stock_notes + unplanned_notes + unmet_notes
    found.warnings[:0] = found.sell_outs.warnings
    found.assumptions = [
        each if each.weight == Weight.ACT else each.weighing(Weight.METHOD) for each in found.assumptions
    ]
    names = {*(inputs.name for inputs in found.items), *(row[:2] for row in found.preorders_alone)}
    found.trading = {inputs.store: inputs.trading for inputs in found.items}
    found.articles = {name: records.items.article(name) for name in names}
    return found

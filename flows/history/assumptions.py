"""What was assumed in making the history, in words."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from fitting.baseline.baseline import Baseline
from flows.history.calendar.trading import TradingCalendar
from flows.history.cycle_history import CycleHistory
from flows.history.daily import DailySales
from flows.history.inputs import DriverRow
from flows.history.judgements import partial_last
from flows.history.reasons import is_explained
from flows.ingest.sales import Sales
from flows.terms.drivers_sheet import PRICE
from flows.text.messages import Message, Weight, how_many, joined, say
from flows.text.phrases import first_few

RUSH_EXPLAINED = 1.25  # times what the calendar now says of the day
FEWEST_MISSED = 2  # open days; a single one may be a local holiday
NAMED = 5  # stores, or dates, in one sentence


def _where(daily: DailySales, marked: list[int], stores: list[int]) -> str:
    if len(marked) == len(stores):
        return ""
    return f" ({first_few([daily.stores[store] for store in marked], NAMED)})"


def _names(daily: DailySales, marked: list[int], stores: list[int]) -> list[str]:
    """The stores that a message is about: none in particular, if it is all of them."""
    return [] if len(marked) == len(stores) else [daily.stores[store] for store in marked]


def _empty_days(daily: DailySales, thin: Sequence[bool], stores: list[int], setting: str) -> list[Message]:
    said = []
    if marked := [store for store in stores if thin[store]]:
        why = (
            say("since sales are so thin. To change that, {pass --empty-days closed}")
            if setting == "auto"
            else say("as set")
        )
        said.append(
            say(
                "A day with no sales counts as zero demand{where}, {why}.", where=_where(daily, marked, stores), why=why
            ).for_stores(_names(daily, marked, stores))
        )
    if marked := [store for store in stores if not thin[store]]:
        why = (
            say("not as zero demand. To change that, {pass --empty-days zero}") if setting == "auto" else say("as set")
        )
        said.append(
            say(
                "A day with no sales counts as closed{where}, {why}.", where=_where(daily, marked, stores), why=why
            ).for_stores(_names(daily, marked, stores))
        )
    return said


def empty_days_note(sales: Sales, empty_days: str) -> list[Message]:
    """What a plan from these sales would take a day with no sales to mean."""
    if not (sales.lines["quantity"] > 0).any():
        return []
    daily = DailySales.of(sales)
    thin = list(map(TradingCalendar(daily, [], empty_days, daily.days).is_thin, range(len(daily.stores))))
    return _empty_days(daily, thin, list(range(len(thin))), empty_days)


def judgement_notes(history: CycleHistory, stores: list[int], before: int, empty_days: str) -> list[Message]:
    daily, judged = history.daily, history.judged
    said = _empty_days(daily, judged.thin, stores, empty_days) if judged.dated_daily else []
    last = partial_last(daily, judged) & (before > daily.last_day)
    for edge, partial in (("first", judged.partial_first), ("last", last)):
        if marked := [store for store in stores if partial[store]]:
            where = _where(daily, marked, stores)
            which = say("{edge} {cycle} cycle of the sales", edge=edge, cycle=judged.cycle.name)
            if judged.cycle.days == 1:
                which = say(
                    "{edge} day of the sales, {day},",
                    edge=edge,
                    day=daily.date_of(daily.last_day if edge == "last" else 0),
                )
            why = say(" It sold far less, or for fewer hours, than any like it.") if judged.cycle.days == 1 else ""
            said.append(
                say(
                    "The {which} is incomplete{where}, and is left out.{why}", which=which, where=where, why=why
                ).for_stores(_names(daily, marked, stores))
            )
    if judged.cycle.days == 1 and judged.cuts and (untimed := int(daily.untimed[:, :before].sum())):
        said.append(
            say(
                "Left out for having sales with no time of day: {item_days}.",
                item_days=how_many(untimed, "item-day", "item-days"),
            )
        )
    if judged.stocked_daily:
        said.append(
            say("The shelf seems to be filled daily, so each sold-out day's missed demand is added to its cycle.")
        )
    return said


def closure_warnings(history: CycleHistory, planned: list[tuple[int, int]]) -> list[Message]:
    """Warn of planned days on which a store was closed in earlier years. `planned` has each store and day that is."""
    daily, known = history.daily, history.closures
    if known is None:
        return []
    alike: dict[tuple[int, int], list[int]] = {}
    for store, day in planned:
        if (years := int(known.customary[store, day])) and not known.stated[store, day]:
            alike.setdefault((day, years), []).append(store)
    every = sorted({store for store, _ in planned})
    return [
        say(
            "This plan is for {day:long}, but the shop{where} was closed at this time {which}. If it closes again,"
            " order nothing: {pass --calendar} to list the closure, and the day that it opens is planned.",
            day=daily.date_of(day),
            where=_where(daily, stores, every),
            which=say("last year") if years == 1 else say("in each of the last {years} years", years=years),
        )
        .for_stores(_names(daily, stores, every))
        .weighing(Weight.ACT)
        for (day, years), stores in alike.items()
    ]


def lag_warnings(history: CycleHistory, stores: list[int], before: int) -> list[Message]:
    """Warn of the planned `stores` whose sales stop short of the others'. They have shut, or an export is missing."""
    daily, said = history.daily, []
    traded = daily.store_units[:, :before] > 0
    latest = daily.last_day if before > daily.last_day else int(np.flatnonzero(traded.any(0)).max(initial=0))
    for store in stores:
        sold = np.flatnonzero(traded[store])
        if (
            history.records.trading(before).days_missed(store, latest + 1) >= FEWEST_MISSED
            and not history.judged.thin[store]
        ):
            said.append(
                say(
                    "The sales of {stores:quoted} end on {day:long}, but other stores' run to {latest:long}. Its"
                    " plan takes it to be open still. Add its newer sales or, if it is shut, {pass --calendar} to list"
                    " the closure.",
                    stores=daily.stores[store],
                    day=daily.date_of(int(sold[-1])),
                    latest=daily.date_of(latest),
                )
                .for_stores([daily.stores[store]])
                .weighing(Weight.ACT)
            )
    return said


def driver_notes(rows: list[DriverRow]) -> list[Message]:
    """Which drivers are used. Every price change is tried unasked, so one that shows no effect is no news."""
    used = Counter(row.driver for row in rows if row.used)
    unused = [name for name in dict.fromkeys(row.driver for row in rows) if name not in used and name != PRICE]
    said = []
    if used:
        shown = [
            say("{name:quoted} for {items}", name=name, items=how_many(items, "item", "items"))
            for name, items in used.most_common()
        ]
        said.append(
            say(
                "Drivers that help the forecast, and are used: {drivers:first 10}. See drivers.csv.",
                drivers=shown,
            )
        )
    if unused:
        said.append(
            say(
                "Drivers that are not used, since they did not help to forecast past days: {unused:listed}.",
                unused=unused,
            )
        )
    return said


def rush_notes(history: CycleHistory, baseline: Baseline, stores: list[int]) -> list[Message]:
    rushes = np.argwhere(baseline.record.rush[stores, : baseline.origin]).tolist()
    members = [np.flatnonzero(history.daily.store == store) for store in stores]
    busy = sorted({cycle for at, cycle in rushes if not is_explained(baseline, members[at], cycle, RUSH_EXPLAINED)})
    if not busy:
        return []
    said = say(
        "The planned cycle is not taken to be like {cycles} far busier than forecast, for no known reason"
        " (the latest: {dates}).",
        cycles=how_many(len(busy), "past cycle", "past cycles"),
        dates=[history.daily.date_of(history.starts[cycle]) for cycle in busy[-NAMED:]],
    )
    if any(entry.kind == "holiday" for entry in history.records.calendar):
        return [joined([said, say("To plan for such days, name events with {--calendar}.")])]
    return [joined([said, say("To plan for such days, name holidays with {--country} and events with {--calendar}.")])]

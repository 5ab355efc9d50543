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
from flows.text.phrases import counted, first_few, listed, long_date, quoted

RUSH_EXPLAINED = 1.25  # times what the calendar now says of the day
FEWEST_MISSED = 2  # open days; a single one may be a local holiday
NAMED = 5  # stores, or dates, in one sentence


def _where(daily: DailySales, marked: list[int], stores: list[int]) -> str:
    if len(marked) == len(stores):
        return ""
    return f" ({first_few([daily.stores[store] for store in marked], NAMED)})"


def _empty_days(daily: DailySales, thin: Sequence[bool], stores: list[int], setting: str) -> list[str]:
    said = []
    if marked := [store for store in stores if thin[store]]:
        why = "since sales are so thin. To change that, pass --empty-days closed" if setting == "auto" else "as set"
        said.append(f"A day with no sales counts as zero demand{_where(daily, marked, stores)}, {why}.")
    if marked := [store for store in stores if not thin[store]]:
        why = "not as zero demand. To change that, pass --empty-days zero" if setting == "auto" else "as set"
        said.append(f"A day with no sales counts as closed{_where(daily, marked, stores)}, {why}.")
    return said


def empty_days_note(sales: Sales, empty_days: str) -> list[str]:
    """What a plan from these sales would take a day with no sales to mean."""
    if not (sales.lines["quantity"] > 0).any():
        return []
    daily = DailySales.of(sales)
    thin = list(map(TradingCalendar(daily, [], empty_days, daily.days).is_thin, range(len(daily.stores))))
    return _empty_days(daily, thin, list(range(len(thin))), empty_days)


def judgement_notes(history: CycleHistory, stores: list[int], before: int, empty_days: str) -> list[str]:
    daily, judged = history.daily, history.judged
    said = _empty_days(daily, judged.thin, stores, empty_days) if judged.dated_daily else []
    last = partial_last(daily, judged) & (before > daily.last_day)
    for edge, partial in (("first", judged.partial_first), ("last", last)):
        if marked := [store for store in stores if partial[store]]:
            where = _where(daily, marked, stores)
            which = f"{edge} {judged.cycle.name} cycle of the sales"
            if judged.cycle.days == 1:
                which = f"{edge} day of the sales, {daily.date_of(daily.last_day if edge == 'last' else 0)},"
            why = " It sold far less, or for fewer hours, than any like it." if judged.cycle.days == 1 else ""
            said.append(f"The {which} is incomplete{where}, and is left out.{why}")
    if judged.cycle.days == 1 and judged.cuts and (untimed := int(daily.untimed[:, :before].sum())):
        said.append(f"Left out for having sales with no time of day: {counted(untimed, 'item-day')}.")
    if judged.stocked_daily:
        said.append("The shelf seems to be filled daily, so each sold-out day's missed demand is added to its cycle.")
    return said


def closure_warnings(history: CycleHistory, planned: list[tuple[int, int]]) -> list[str]:
    """`planned` has each store and day that is."""
    daily, known = history.daily, history.closures
    if known is None:
        return []
    alike: dict[tuple[int, int], list[int]] = {}
    for store, day in planned:
        if (years := int(known.customary[store, day])) and not known.stated[store, day]:
            alike.setdefault((day, years), []).append(store)
    every = sorted({store for store, _ in planned})
    return [
        f"This plan is for {long_date(daily.date_of(day))}, but the shop{_where(daily, stores, every)} was"
        f" closed at this time {'last year' if years == 1 else f'in each of the last {years} years'}. If it closes"
        " again, order nothing: pass --calendar to list the closure, and the day that it opens is planned."
        for (day, years), stores in alike.items()
    ]


def lag_warnings(history: CycleHistory, stores: list[int], before: int) -> list[str]:
    """Of the planned `stores` whose sales stop short of the others'. They have shut, or an export is missing."""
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
                f"The sales of {quoted(daily.stores[store])} end on {long_date(daily.date_of(int(sold[-1])))}, but"
                f" other stores' run to {long_date(daily.date_of(latest))}. Its plan takes it to be open still. Add its"
                " newer sales or, if it is shut, pass --calendar to list the closure."
            )
    return said


def driver_notes(rows: list[DriverRow]) -> list[str]:
    """Which drivers are used. Every price change is tried unasked, so one that shows no effect is no news."""
    used = Counter(row.driver for row in rows if row.used)
    unused = [name for name in dict.fromkeys(row.driver for row in rows) if name not in used and name != PRICE]
    said = []
    if used:
        shown = [f"{quoted(name)} for {counted(items, 'item')}" for name, items in used.most_common()]
        said.append(f"Drivers that help the forecast, and are used: {first_few(shown, 2 * NAMED)}. See drivers.csv.")
    if unused:
        said.append(f"Drivers that are not used, since they did not help to forecast past days: {listed(unused)}.")
    return said


def rush_notes(history: CycleHistory, baseline: Baseline, stores: list[int]) -> list[str]:
    rushes = np.argwhere(baseline.record.rush[stores, : baseline.origin]).tolist()
    members = [np.flatnonzero(history.daily.store == store) for store in stores]
    busy = sorted({cycle for at, cycle in rushes if not is_explained(baseline, members[at], cycle, RUSH_EXPLAINED)})
    if not busy:
        return []
    dates = ", ".join(str(history.daily.date_of(history.starts[cycle])) for cycle in busy[-NAMED:])
    return [
        f"The planned cycle is not taken to be like {counted(len(busy), 'past cycle')} far busier than forecast, for no"
        f" known reason (the latest: {dates}). To plan for such days, name holidays with --country and events with"
        " --calendar."
    ]

"""The jobs for one plan: which cycle is next for each store, and what was assumed on the way."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from fitting.baseline import Baseline
from flows.history.calendar import CalendarEntry, closures, next_open_day, read_calendar
from flows.history.cycle_history import CycleHistories, CycleHistory, by_shelf_life, cycle_for
from flows.history.daily import DailySales
from flows.history.judgements import Judgements, cycle_starts, partial_last, thin_stores
from flows.ingest.sales import Sales
from flows.planning.results import ItemInputs, Note
from flows.terms.cycles import day_number, to_date
from flows.terms.item_terms import Catalogue
from flows.terms.settings import Settings
from flows.text.errors import InputError

FARTHEST = 366  # days past the last sale


@dataclass
class Prepared:
    first_sale: date
    last_sale: date
    warnings: list[str]
    all_inputs: list[ItemInputs] = field(default_factory=list)
    skipped: list[Note] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)


def nothing_planned(skipped: list[Note]) -> InputError:
    """One message for a run in which every item was skipped, led by the commonest reason."""
    by_reason: dict[str, list[Note]] = {}
    for note in skipped:
        by_reason.setdefault(note.text[:15], []).append(note)
    lines = [
        f'"{notes[0].item}"' + f" and {len(notes) - 1} more" * (len(notes) > 1) + f": {notes[0].text}"
        for notes in sorted(by_reason.values(), key=len, reverse=True)[:4]
    ]
    return InputError("No item can be planned. " + "\n".join(lines))


def _next_open(daily: DailySales, judged: Judgements, calendar: list[CalendarEntry], store: int, earliest: int) -> int:
    """A day of the store's next open cycle."""
    last = daily.last_recorded if judged.thin[store] and judged.cycle.days == 1 else daily.last_day
    start = max(int(cycle_starts(daily, judged.cycle, last)[-1]), earliest)
    if judged.cycle.days != 1 or not daily.store_units[store].any():
        days = np.arange(start, start + FARTHEST)
        return int(days[closures(calendar, daily, days)[store].argmin()])
    return next_open_day(calendar, daily, store, judged.never_open[store] if judged.thin[store] else None, start)


def _where(daily: DailySales, marked: list[int], stores: list[int]) -> str:
    names = ", ".join(daily.stores[store] for store in marked[:5]) + ", ..." * (len(marked) > 5)
    return f" ({names})" if len(marked) < len(stores) else ""


def _empty_days(daily: DailySales, thin: Sequence[bool], stores: list[int], setting: str) -> list[str]:
    said = []
    if marked := [store for store in stores if thin[store]]:
        why = "since sales are so thin; --empty-days closed changes that" if setting == "auto" else "as set"
        said.append(f"A day with no sales counts as zero demand{_where(daily, marked, stores)}, {why}.")
    if marked := [store for store in stores if not thin[store]]:
        why = "not as zero demand; --empty-days zero changes that" if setting == "auto" else "as set"
        said.append(f"A day with no sales counts as closed{_where(daily, marked, stores)}, {why}.")
    return said


def empty_days_note(sales: Sales, settings: Settings) -> list[str]:
    """What a plan from these sales would take a day with no sales to mean."""
    if not (sales.lines["quantity"] > 0).any():
        return []
    daily = DailySales.of(sales)
    thin = thin_stores(daily, settings.empty_days, daily.days)
    return _empty_days(daily, thin, list(range(len(thin))), settings.empty_days)


def _assumptions(history: CycleHistory, stores: list[int], before: int) -> list[str]:
    daily, judged = history.daily, history.judged
    said = _empty_days(daily, judged.thin, stores, history.catalogue.settings.empty_days) if judged.dated_daily else []
    last = partial_last(daily, judged) & (before > daily.last_day)
    for edge, partial in (("first", judged.partial_first), ("last", last)):
        if marked := [store for store in stores if partial[store]]:
            where = _where(daily, marked, stores)
            said.append(f"The {edge} {judged.cycle.name} cycle of the sales is incomplete{where}, and is left out.")
    if judged.cycle.days == 1 and judged.cuts and (untimed := int(daily.untimed[:, :before].sum())):
        said.append(f"{untimed} item-day(s) have sales with no time of day, and are left out.")
    if judged.stocked_daily:
        said.append("On each day marked sold out, the demand that was likely missed is added to the sales.")
    elif daily.sold_out is not None:
        which = (
            "the last period with sales on a day marked sold out"
            if judged.whole_day_flags
            else "a period marked sold out"
        )
        said.append(f"In {which}, demand is taken to be at least the sales.")
    return said


def _cycle_start(daily: DailySales, settings: Settings, day: int) -> int:
    try:
        return int(cycle_starts(daily, cycle_for(daily, settings), day)[-2])
    except ValueError as error:
        raise InputError(f"{error}.") from None


def _rushes(history: CycleHistory, baseline: Baseline, cycles: dict[int, int]) -> list[str]:
    busy = sorted(
        {int(past) for store, cycle in cycles.items() for past in np.flatnonzero(baseline.rush[store, :cycle])}
    )
    if not busy:
        return []
    dates = ", ".join(str(history.date_of(history.starts[cycle])) for cycle in busy[-5:])
    return [
        f"The planned cycle is taken to be an ordinary one, unlike {len(busy)} past cycle(s) far busier than forecast"
        f" (the latest: {dates}). To plan for such days, name holidays with --country"
        " and events with --calendar."
    ]


def prepare(sales: Sales, settings: Settings, not_before: date | None = None) -> Prepared:
    """Jobs for the cycle asked for, or else each store's next open cycle, holding `not_before` or a later day."""
    daily = DailySales.of(sales)
    catalogue = Catalogue(settings, daily)
    calendar, calendar_warnings = read_calendar(settings, daily)
    first, last = (to_date(daily.origin + day) for day in (daily.first_sale.min(), daily.last_day))
    asked = None if settings.for_date is None else day_number(settings.for_date) - daily.origin
    if settings.for_date and not (first < settings.for_date and (settings.for_date - last).days <= FARTHEST):
        raise InputError(
            f"--for {settings.for_date} must be after the first sale ({first}), and within a year of the last ({last})."
        )
    earliest = min(day_number(not_before) - daily.origin, daily.last_day + FARTHEST) if not_before else 0
    chosen = catalogue.chosen(daily.days if asked is None else _cycle_start(daily, settings, asked))
    prepared = Prepared(first, last, [*sales.warnings, *catalogue.warnings, *calendar_warnings])

    for shelf_life, members in by_shelf_life(catalogue, chosen, prepared.skipped).items():
        histories = CycleHistories(catalogue, calendar, shelf_life)
        before = daily.days if asked is None else int(cycle_starts(daily, shelf_life.cycle, asked)[-2])
        try:
            judged = histories.judged(before)
        except ValueError as error:
            prepared.skipped += [Note(*daily.names[series], f"{error}.") for series in members]
            continue
        stores = np.unique(daily.store[members]).tolist()
        days = {
            store: _next_open(daily, judged, calendar, store, earliest) if asked is None else asked for store in stores
        }
        history = histories.history(judged, max(days.values()))
        cycles = {store: history.cycle_of(day) for store, day in days.items()}
        baseline = history.baseline(min(cycles.values())) if settings.demand == "adaptive" else None
        period_starts = {cycle: history.period_starts(cycle) for cycle in set(cycles.values())}
        for series in members:
            cycle = cycles[daily.store[series]]
            try:
                prepared.all_inputs.append(history.inputs(series, cycle, baseline, period_starts[cycle]))
                prepared.notes += [Note(*daily.names[series], text) for text in history.notes(series, cycle, baseline)]
            except InputError as error:
                prepared.skipped.append(Note(*daily.names[series], str(error)))
        if baseline is not None:
            prepared.assumptions += _rushes(history, baseline, cycles)
        prepared.assumptions += [
            text for text in _assumptions(history, stores, before) if text not in prepared.assumptions
        ]
    if not prepared.all_inputs:
        raise nothing_planned(prepared.skipped)
    prepared.all_inputs.sort(key=lambda inputs: (inputs.store, inputs.item))
    return prepared

"""The jobs for one plan: which cycle is next for each store, and what was assumed on the way."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from fitting.baseline import Baseline
from flows.catalogue import Catalogue
from flows.cycles import day_number, to_date
from flows.errors import InputError
from flows.history.calendar import Entry, closures, next_open_day, read_calendar
from flows.history.frame import Frame, cycle_starts, partial_last, thin_stores
from flows.history.jobs import Archive, Archives, cycle_for, shelves
from flows.history.ledger import Ledger
from flows.ingest.sales import Sales
from flows.results import Job, Note
from flows.settings import Settings

FARTHEST = 366  # days past the last sale


@dataclass
class Prepared:
    first_sale: date
    last_sale: date
    warnings: list[str]
    jobs: list[Job] = field(default_factory=list)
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


def _next_open(ledger: Ledger, frame: Frame, calendar: list[Entry], store: int, earliest: int) -> int:
    """A day of the store's next open cycle."""
    last = ledger.last_recorded if frame.thin[store] and frame.cycle.days == 1 else ledger.last_day
    start = max(int(cycle_starts(ledger, frame.cycle, last)[-1]), earliest)
    if frame.cycle.days != 1 or not ledger.store_units[store].any():
        days = np.arange(start, start + FARTHEST)
        return int(days[closures(calendar, ledger, days)[store].argmin()])
    return next_open_day(calendar, ledger, store, frame.never_open[store] if frame.thin[store] else None, start)


def _where(ledger: Ledger, marked: list[int], stores: list[int]) -> str:
    names = ", ".join(ledger.stores[store] for store in marked[:5]) + ", ..." * (len(marked) > 5)
    return f" ({names})" if len(marked) < len(stores) else ""


def _empty_days(ledger: Ledger, thin: Sequence[bool], stores: list[int], setting: str) -> list[str]:
    said = []
    if marked := [store for store in stores if thin[store]]:
        why = "since sales are so thin; --empty-days closed changes that" if setting == "auto" else "as set"
        said.append(f"A day with no sales counts as zero demand{_where(ledger, marked, stores)}, {why}.")
    if marked := [store for store in stores if not thin[store]]:
        why = "not as zero demand; --empty-days zero changes that" if setting == "auto" else "as set"
        said.append(f"A day with no sales counts as closed{_where(ledger, marked, stores)}, {why}.")
    return said


def empty_days_note(sales: Sales, settings: Settings) -> list[str]:
    """What a plan from these sales would take a day with no sales to mean."""
    if not (sales.lines["quantity"] > 0).any():
        return []
    ledger = Ledger.of(sales)
    thin = thin_stores(ledger, settings.empty_days, ledger.days)
    return _empty_days(ledger, thin, list(range(len(thin))), settings.empty_days)


def _assumptions(archive: Archive, stores: list[int], before: int) -> list[str]:
    ledger, frame = archive.ledger, archive.frame
    said = _empty_days(ledger, frame.thin, stores, archive.catalogue.settings.empty_days) if frame.daily else []
    last = partial_last(ledger, frame) & (before > ledger.last_day)
    for edge, partial in (("first", frame.partial_first), ("last", last)):
        if marked := [store for store in stores if partial[store]]:
            where = _where(ledger, marked, stores)
            said.append(f"The {edge} {frame.cycle.name} cycle of the sales is incomplete{where}, and is left out.")
    if frame.cycle.days == 1 and frame.cuts and (untimed := int(ledger.untimed[:, :before].sum())):
        said.append(f"{untimed} item-day(s) have sales with no time of day, and are left out.")
    if frame.stocked_daily:
        said.append("On each day marked sold out, the demand that was likely missed is added to the sales.")
    elif ledger.sold_out is not None:
        which = (
            "the last period with sales on a day marked sold out"
            if frame.whole_day_flags
            else "a period marked sold out"
        )
        said.append(f"In {which}, demand is taken to be at least the sales.")
    return said


def _cycle_start(ledger: Ledger, settings: Settings, day: int) -> int:
    try:
        return int(cycle_starts(ledger, cycle_for(ledger, settings), day)[-2])
    except ValueError as error:
        raise InputError(f"{error}.") from None


def _rushes(archive: Archive, baseline: Baseline, cycles: dict[int, int]) -> list[str]:
    busy = sorted(
        {int(past) for store, cycle in cycles.items() for past in np.flatnonzero(baseline.rush[store, :cycle])}
    )
    if not busy:
        return []
    dates = ", ".join(str(archive.date_of(archive.starts[cycle])) for cycle in busy[-5:])
    return [
        f"The planned cycle is taken to be an ordinary one, unlike {len(busy)} past cycle(s) far busier than forecast"
        f" (the latest: {dates}). To plan for such days, name holidays with --country"
        " and events with --calendar."
    ]


def prepare(sales: Sales, settings: Settings, not_before: date | None = None) -> Prepared:
    """Jobs for the cycle asked for, or else each store's next open cycle, holding `not_before` or a later day."""
    ledger = Ledger.of(sales)
    catalogue = Catalogue(settings, ledger)
    calendar, calendar_warnings = read_calendar(settings, ledger)
    first, last = (to_date(ledger.origin + day) for day in (ledger.first_sale.min(), ledger.last_day))
    asked = None if settings.for_date is None else day_number(settings.for_date) - ledger.origin
    if settings.for_date and not (first < settings.for_date and (settings.for_date - last).days <= FARTHEST):
        raise InputError(
            f"--for {settings.for_date} must be after the first sale ({first}), and within a year of the last ({last})."
        )
    earliest = min(day_number(not_before) - ledger.origin, ledger.last_day + FARTHEST) if not_before else 0
    chosen = catalogue.chosen(ledger.days if asked is None else _cycle_start(ledger, settings, asked))
    prepared = Prepared(first, last, [*sales.warnings, *catalogue.warnings, *calendar_warnings])

    for shelf, members in shelves(catalogue, chosen, prepared.skipped).items():
        archives = Archives(catalogue, calendar, shelf)
        before = ledger.days if asked is None else int(cycle_starts(ledger, shelf.cycle, asked)[-2])
        try:
            frame = archives.frame(before)
        except ValueError as error:
            prepared.skipped += [Note(*ledger.names[series], f"{error}.") for series in members]
            continue
        stores = np.unique(ledger.store[members]).tolist()
        days = {
            store: _next_open(ledger, frame, calendar, store, earliest) if asked is None else asked for store in stores
        }
        archive = archives.archive(frame, max(days.values()))
        cycles = {store: archive.cycle_of(day) for store, day in days.items()}
        baseline = archive.baseline(min(cycles.values())) if settings.demand == "adaptive" else None
        period_starts = {cycle: archive.period_starts(cycle) for cycle in set(cycles.values())}
        for series in members:
            cycle = cycles[ledger.store[series]]
            try:
                prepared.jobs.append(archive.job(series, cycle, baseline, period_starts[cycle]))
                prepared.notes += [Note(*ledger.names[series], text) for text in archive.notes(series, cycle, baseline)]
            except InputError as error:
                prepared.skipped.append(Note(*ledger.names[series], str(error)))
        if baseline is not None:
            prepared.assumptions += _rushes(archive, baseline, cycles)
        prepared.assumptions += [
            text for text in _assumptions(archive, stores, before) if text not in prepared.assumptions
        ]
    if not prepared.jobs:
        raise nothing_planned(prepared.skipped)
    prepared.jobs.sort(key=lambda job: (job.store, job.item))
    return prepared

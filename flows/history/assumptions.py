"""What was assumed in making the history, in words."""

from collections.abc import Sequence

import numpy as np

from fitting.baseline import Baseline
from flows.history.cycle_history import CycleHistory
from flows.history.daily import DailySales
from flows.history.judgements import partial_last, thin_stores
from flows.ingest.sales import Sales
from flows.text.phrases import counted, first_few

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
    thin = thin_stores(daily, empty_days, daily.days)
    return _empty_days(daily, thin, list(range(len(thin))), empty_days)


def judgement_notes(history: CycleHistory, stores: list[int], before: int, empty_days: str) -> list[str]:
    daily, judged = history.daily, history.judged
    said = _empty_days(daily, judged.thin, stores, empty_days) if judged.dated_daily else []
    last = partial_last(daily, judged) & (before > daily.last_day)
    for edge, partial in (("first", judged.partial_first), ("last", last)):
        if marked := [store for store in stores if partial[store]]:
            where = _where(daily, marked, stores)
            said.append(f"The {edge} {judged.cycle.name} cycle of the sales is incomplete{where}, and is left out.")
    if judged.cycle.days == 1 and judged.cuts and (untimed := int(daily.untimed[:, :before].sum())):
        said.append(f"Left out for having sales with no time of day: {counted(untimed, 'item-day')}.")
    if judged.stocked_daily:
        said.append("The shelf seems to be filled daily, so each sold-out day's missed demand is added to its cycle.")
    return said


def rush_notes(history: CycleHistory, baseline: Baseline, cycles: dict[int, int]) -> list[str]:
    """`cycles` gives the one that is planned, by store."""
    busy = sorted(
        {int(past) for store, cycle in cycles.items() for past in np.flatnonzero(baseline.rush[store, :cycle])}
    )
    if not busy:
        return []
    dates = ", ".join(str(history.daily.date_of(history.starts[cycle])) for cycle in busy[-NAMED:])
    return [
        f"The planned cycle is taken to be an ordinary one, unlike {counted(len(busy), 'past cycle')} far busier than"
        f" forecast (the latest: {dates}). To plan for such days, name holidays with --country and events with"
        " --calendar."
    ]

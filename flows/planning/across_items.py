"""The steps that look across a store's items. The plan, the chain and the backtest all take them from here."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

from flows.planning.kept import Kept, cut_to, on_their_way, opening_of
from flows.planning.results import LimitUse, Rounds, TopUpGain
from flows.planning.shared_limits import Opening, apply_limits
from flows.planning.stages import Planned, by_start
from flows.planning.top_ups import choose_top_ups
from flows.terms.options import PlanOptions, SharedLimits
from flows.terms.settings import Settings


class Together(NamedTuple):
    """A plan's items, once their top-ups are chosen and their first orders fit the limits."""

    planned: list[Planned]
    kept: list[Kept]
    rounds: list[Rounds]
    uses: list[LimitUse]


def _directly(name: str, work: Callable[..., Any], *given: object) -> Any:
    return work(*given)


def _within_limits(
    planned: list[Planned],
    kept: list[Kept],
    days: Sequence[int | None],
    limits: SharedLimits,
    options: PlanOptions,
    fixed: Sequence[Opening] = (),
) -> tuple[list[Planned], list[Kept], list[LimitUse]]:
    """Share the limits among some cycles and, of each item that keeps, the delivery on its one of `days`, if any."""
    due = [(item, day) for item, day in zip(kept, days, strict=True) if day is not None]
    limited = apply_limits(planned, [opening_of(item, day) for item, day in due], limits, options, fixed)
    cuts = [(*each, order) for each, order in zip(due, limited.other_orders, strict=True) if order is not None]
    again = {item.name: item for item in cut_to(cuts, options)}
    return limited.planned, [again.get(item.name, item) for item in kept], limited.uses


def across_items(
    planned: list[Planned],
    kept: list[Kept],
    settings: Settings,
    options: PlanOptions,
    step: Callable[..., Any] = _directly,
) -> Together:
    """Choose each store's top-ups, then share its limits among the first orders that are placed now."""
    rounds, uses = list[Rounds](), list[LimitUse]()
    if settings.top_up_limits.any:
        planned, rounds = step("top-ups", choose_top_ups, planned, settings.top_up_limits, options)
    if limits := settings.shared_limits:
        days = [item.first_day if item.is_firm else None for item in kept]
        arriving = {
            (item.inputs.store, item.inputs.cycle_start)
            for item in (*planned, *(item for item in kept if item.is_firm))
        }
        fixed = [
            each
            for day in sorted({day for _, day in arriving})
            for each in on_their_way(kept, day)
            if (each.inputs.store, day) in arriving
        ]
        planned, kept, uses = step("limits", _within_limits, planned, kept, days, limits, options, fixed)
    return Together(planned, kept, rounds, uses)


def later_within_limits(
    first: Together, later: Sequence[Planned], limits: SharedLimits, options: PlanOptions
) -> tuple[list[Planned], list[Kept]]:
    """Hold each later day's arrivals to the limits. The days go in order, since a cut delivery raises the next."""
    cycles, kept, limited = by_start(later), first.kept, list[Planned]()
    fixed: dict[date, list[Opening]] = defaultdict(list)
    for cycle in first.planned:
        fixed[cycle.inputs.cycle_start].append(Opening.of(cycle, options.recommended))
    for item in (item for item in kept if item.is_firm):
        fixed[item.inputs.cycle_start].append(opening_of(item, item.first_day))
    for day in sorted({*cycles, *(day for item in kept for day in item.estimates)}):
        days = [item.estimates.get(day) for item in kept]
        together, kept, _ = _within_limits(
            cycles[day], kept, days, limits, options, fixed[day] + on_their_way(kept, day)
        )
        limited += together
    return limited, kept


def top_up_gains(
    alone: list[Planned], kept: list[Kept], final: Sequence[Planned], settings: Settings
) -> list[TopUpGain]:
    """What all of each item's top-ups would add, and what those of the `final` plan do, both within the limits.

    Under a shared limit, an item with no top-up gains too, from the room that the others' leave it.
    """
    policy, with_all = settings.policy, final
    if settings.top_up_limits.any:
        with_all = alone
        if settings.shared_limits:
            unrestricted = replace(settings, top_up_items=None, round_cost=0)
            with_all = across_items(alone, kept, unrestricted, replace(settings.planning, runs=0)).planned
    gains = [
        TopUpGain(*item.name, round(item.gain(policy), 6), round(planned.gain(policy), 6))
        for item, planned in zip(with_all, final, strict=True)
        if len(item.fits) > 1 or round(item.gain(policy), 6) or round(planned.gain(policy), 6)
    ]
    return sorted(gains, key=lambda row: (row.store, -row.gain))

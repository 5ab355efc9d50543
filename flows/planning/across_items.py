"""The steps that look across a store's items. The plan, the chain and the backtest all take them from here."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

from flows.planning.by_supplier import choose_together, is_tied, least_orders
from flows.planning.kept import Kept, cut_to, on_their_way, opening_of
from flows.planning.results import LimitUse, Rounds, Shortage, SupplierDelivery, TopUpGain
from flows.planning.shared_limits import Opening, apply_limits
from flows.planning.short_items import share_short_items
from flows.planning.stages import Planned, by_start
from flows.planning.top_ups import choose_top_ups
from flows.planning.week import later_cycles
from flows.terms.options import PlanOptions, SharedLimits
from flows.terms.settings import Settings
from flows.text.names import Name


class Together(NamedTuple):
    """A plan's items, once their top-ups and deliveries are chosen, and their first orders fit the limits.

    `later` are the later cycles of the items that a supply or a supplier ties to others.
    """

    planned: list[Planned]
    kept: list[Kept]
    rounds: list[Rounds]
    uses: list[LimitUse]
    later: list[Planned]
    deliveries: list[SupplierDelivery]
    shortages: list[Shortage]
    least: Mapping[tuple[Name, date], float]


def _directly(name: str, work: Callable[..., Any], *given: object) -> Any:
    return work(*given)


def _within_limits(
    planned: list[Planned],
    kept: list[Kept],
    days: Sequence[int | None],
    limits: SharedLimits,
    options: PlanOptions,
    fixed: Sequence[Opening],
    least: Mapping[tuple[Name, date], float],
) -> tuple[list[Planned], list[Kept], list[LimitUse]]:
    """Share the limits among some cycles and, of each item that keeps, the delivery on its one of `days`, if any."""
    due = [(item, day) for item, day in zip(kept, days, strict=True) if day is not None]
    others = [
        opening_of(item, day).from_least(least.get((item.name, item.terms.days[day].start), 0)) for item, day in due
    ]
    limited = apply_limits(planned, others, limits, options, fixed, least)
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
    """Choose the top-ups, share out short items, and choose each supplier's deliveries. Then share each store's limits
    among the first orders that are placed now.
    """
    rounds, uses = list[Rounds](), list[LimitUse]()
    if settings.top_up_limits.any:
        planned, rounds = step("top-ups", choose_top_ups, planned, settings.top_up_limits, options)
    later = later_cycles(
        [item for item in planned if item.inputs.supply or is_tied(item.inputs)], settings.fitting, options
    )
    cycles, deliveries, shortages, least = [*planned, *later], [], [], {}
    if any(item.inputs.supply for item in (*planned, *kept)):
        cycles, kept, shortages = step("short items", share_short_items, cycles, kept, options)
    if any(is_tied(item.inputs) for item in (*planned, *kept)):
        cycles, kept, deliveries = step("suppliers", choose_together, cycles, kept, options)
    planned, later = cycles[: len(planned)], cycles[len(planned) :]
    if limits := settings.shared_limits:
        least = least_orders(cycles, kept, options)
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
        planned, kept, uses = step("limits", _within_limits, planned, kept, days, limits, options, fixed, least)
    return Together(planned, kept, rounds, uses, later, deliveries, shortages, least)


def later_within_limits(
    first: Together, later: Sequence[Planned], limits: SharedLimits, options: PlanOptions
) -> tuple[list[Planned], list[Kept]]:
    """Hold each later day's arrivals to the limits. The days go in order, since a cut delivery raises the next."""
    cycles, kept, limited = by_start([*first.later, *later]), first.kept, list[Planned]()
    fixed: dict[date, list[Opening]] = defaultdict(list)
    for cycle in first.planned:
        fixed[cycle.inputs.cycle_start].append(Opening.of(cycle, options.recommended))
    for item in (item for item in kept if item.is_firm):
        fixed[item.inputs.cycle_start].append(opening_of(item, item.first_day))
    for day in sorted({*cycles, *(day for item in kept for day in item.estimates)}):
        days = [item.estimates.get(day) for item in kept]
        together, kept, _ = _within_limits(
            cycles[day], kept, days, limits, options, fixed[day] + on_their_way(kept, day), first.least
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

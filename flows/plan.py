"""From each item's history to a plan. A Runner decides whether the steps run directly or as Prefect tasks."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from flows.engine.runner import Runner
from flows.engine.stages import Chunk, Pipeline
from flows.history.daily import DailySales
from flows.history.inputs import Arrival, ItemInputs
from flows.history.next_cycle import NextCycle
from flows.ingest.options import ReadOptions
from flows.ingest.reader import SalesSources, read_sales
from flows.planning import steps
from flows.planning.across_items import Together, across_items, later_within_limits, top_up_gains
from flows.planning.changes import as_changed
from flows.planning.item_plan import ItemPlan
from flows.planning.kept import Kept, KeptForecast, forecast_days_ahead, kept_plans, plan_kept
from flows.planning.results import PlanResult
from flows.planning.shared_limits import unsized_warnings
from flows.planning.short_items import StoreClaim, claims_of
from flows.planning.stages import Modelled, Planned
from flows.planning.week import as_arrivals, cycle_plan, later_arrivals, later_cycles, plan_later, with_later_days
from flows.terms.options import FitOptions, PlanOptions
from flows.terms.settings import Settings
from flows.text.messages import Message
from flows.text.names import Name
from flows.text.notes import nothing_planned


def ingest(sources: SalesSources, options: ReadOptions) -> DailySales:
    return DailySales.of(read_sales(sources, options))


def _modelled(items: Sequence[ItemInputs], fitting: FitOptions) -> Pipeline[Modelled]:
    histories = Pipeline[ItemInputs](items, observations=sum(item.history.sales.size for item in items))
    return histories.then("fit", steps.fit, fitting).then("additivity", steps.add_up, fitting)


def plan_items(
    items: Sequence[ItemInputs], fitting: FitOptions, planning: PlanOptions, runner: Runner
) -> Chunk[Planned]:
    """Each item by itself, on as many workers as the job is worth."""
    return runner.spread(_modelled(items, fitting).then("plan", steps.plan, planning))


def with_days_ahead(items: Sequence[ItemInputs], fitting: FitOptions) -> Pipeline[KeptForecast]:
    """Goods that keep, with the demand of each day ahead."""
    return _modelled(items, fitting).then("days ahead", forecast_days_ahead, fitting)


def _with_later_days(first: Together, settings: Settings, runner: Runner) -> tuple[list[ItemPlan], list[Message]]:
    """Each item's plan, and the notes on those whose later days failed. These keep the first's choice of top-ups."""
    planning, kept = settings.planning, first.kept
    done = {cycle.name for cycle in first.later}
    firsts = with_later_days([item for item in first.planned if item.name not in done])
    later = Pipeline[Modelled](firsts, observations=0).then("later days", plan_later, (settings.fitting, planning))
    if limits := settings.shared_limits:
        plans = runner.spread(later)
        cycles, kept = later_within_limits(
            first, [cycle for item in plans.items for cycle in item.cycles], limits, planning
        )
        arrivals, failed = later_arrivals(cycles, planning), plans.failed
    else:
        found = runner.spread(later.then("schedule", as_arrivals, planning))
        arrivals, failed = [arrival for item in found.items for arrival in item.arrivals], found.failed
        arrivals += later_arrivals(first.later, planning)
    by_name: dict[Name, list[Arrival]] = defaultdict(list)
    for arrival in arrivals:
        by_name[arrival[:2]].append(arrival)
    items = [cycle_plan(item, by_name[item.name], settings.policy) for item in first.planned]
    return sorted([*items, *kept_plans(kept, planning)], key=lambda item: item.name), failed


def _each_alone(history: NextCycle, settings: Settings, runner: Runner) -> tuple[Chunk[Planned], Chunk[Kept]]:
    fitting, planning = settings.fitting, settings.planning
    planned = plan_items([item for item in history.items if not item.kept], fitting, planning, runner)
    ahead = with_days_ahead([item for item in history.items if item.kept], fitting)
    return planned, runner.spread(ahead.then("plan", plan_kept, planning))


def supply_claims(history: NextCycle, settings: Settings, runner: Runner) -> list[StoreClaim]:
    """What these stores would take of the items whose supply is limited, so that a chain's groups can share it."""
    planned, kept = _each_alone(
        replace(history, items=[item for item in history.items if item.supply]), settings, runner
    )
    cycles = [*planned.items, *later_cycles(planned.items, settings.fitting, settings.planning)]
    return claims_of(cycles, kept.items, settings.planning)


def plan_cycle(history: NextCycle, settings: Settings, runner: Runner) -> PlanResult:
    """Each item by itself; then each store's top-ups and first orders within its limits; then the later days."""
    planning, (planned, kept) = settings.planning, _each_alone(history, settings, runner)
    if history.items and not planned.items and not kept.items:
        raise RuntimeError(str(nothing_planned(planned.failed + kept.failed)))
    first = across_items(planned.items, kept.items, settings, planning, runner.step)
    first = first._replace(planned=as_changed(first.planned, planning))
    items, failed_later = _with_later_days(first, settings, runner)
    arrivals = [*(arrival for item in items for arrival in item.arrivals), *history.preorders_alone]
    unsized = unsized_warnings([item.inputs for item in items], settings.shared_limits)
    return PlanResult(
        settings=settings,
        items=items,
        skipped=sorted(history.skipped + planned.failed + kept.failed, key=lambda reason: reason.name),
        notes=history.notes + steps.trial_notes(items) + failed_later,
        warnings=history.stock_warnings + history.warnings + unsized + runner.warnings,
        assumptions=history.assumptions,
        first_sale=history.first_sale,
        last_sale=history.last_sale,
        limits=first.uses,
        sell_outs=history.sell_outs.days,
        drivers=history.drivers,
        capped=history.sell_outs.capped,
        arrivals=sorted(arrivals, key=lambda arrival: (arrival.store, arrival.item, arrival.arrival_date)),
        top_ups=top_up_gains(planned.items, kept.items, first.planned, settings),
        rounds=first.rounds,
        recipes=history.recipes,
        articles=history.articles,
        deliveries=first.deliveries,
        shortages=first.shortages,
    )

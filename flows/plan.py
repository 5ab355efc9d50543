"""From each item's history to a plan. A Runner decides whether the steps run directly or as Prefect tasks."""

from collections.abc import Sequence

from flows.engine.runner import Runner
from flows.engine.stages import Chunk, Pipeline
from flows.history.daily import DailySales
from flows.history.inputs import Arrival, ItemInputs
from flows.history.next_cycle import NextCycle
from flows.ingest.options import ReadOptions
from flows.ingest.reader import SalesSources, read_sales
from flows.planning import steps
from flows.planning.changes import as_changed
from flows.planning.kept import Foreseen, foresee, kept_arrivals, plan_kept
from flows.planning.results import Modelled, Planned, PlanResult
from flows.planning.shared_limits import Limited, apply_limits
from flows.planning.top_ups import choose_top_ups
from flows.planning.week import arrival_of, as_arrivals, limited_arrivals, plan_later
from flows.terms.options import FitOptions, PlanOptions
from flows.terms.settings import Settings
from flows.text.notes import Note, nothing_planned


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


def foreseen(items: Sequence[ItemInputs], fitting: FitOptions) -> Pipeline[Foreseen]:
    """Goods that keep, with the demand of each day ahead."""
    return _modelled(items, fitting).then("days ahead", foresee, fitting)


def _later_arrivals(items: Sequence[Planned], settings: Settings, runner: Runner) -> tuple[list[Arrival], list[Note]]:
    """They keep the first cycle's choice of top-ups."""
    firsts = [
        Modelled(item.inputs, item.fits, item.autocorrelation, item.additivity) for item in items if item.inputs.later
    ]
    later = Pipeline[Modelled](firsts, observations=0).then(
        "later days", plan_later, (settings.fitting, settings.planning)
    )
    if limits := settings.shared_limits:
        plans = runner.spread(later)
        return limited_arrivals(plans.items, limits, settings.planning), plans.failed
    found = runner.spread(later.then("schedule", as_arrivals, settings.planning))
    return [arrival for item in found.items for arrival in item.arrivals], found.failed


def plan_cycle(history: NextCycle, settings: Settings, runner: Runner) -> PlanResult:
    """Each item by itself; then each store's top-ups and opening orders within its limits; then the later days."""
    fitting, planning = settings.fitting, settings.planning
    planned = plan_items([item for item in history.items if not item.kept], fitting, planning, runner)
    kept = runner.spread(
        foreseen([item for item in history.items if item.kept], fitting).then("plan", plan_kept, planning)
    )
    if history.items and not planned.items and not kept.items:
        raise RuntimeError(str(nothing_planned(planned.failed + kept.failed)))
    if settings.top_up_limits.any:
        chosen = runner.step("top-ups", choose_top_ups, planned.items, settings.top_up_limits, planning)
    else:
        chosen = choose_top_ups(planned.items, settings.top_up_limits, planning)
    limited = Limited(chosen.items, [], [])
    if settings.shared_limits:
        limited = runner.step("limits", apply_limits, chosen.items, settings.shared_limits, planning)
    items = as_changed(limited.items, planning)
    later, failed_later = _later_arrivals(items, settings, runner)
    arrivals = [arrival_of(item, settings.policy) for item in items]
    arrivals += [*later, *(arrival for item in kept.items for arrival in kept_arrivals(item)), *history.preorders_alone]
    return PlanResult(
        settings=settings,
        items=items,
        skipped=sorted(history.skipped + planned.failed + kept.failed),
        notes=history.notes + steps.trial_notes([*items, *kept.items]) + failed_later,
        warnings=history.stock_warnings + history.warnings + limited.warnings + runner.warnings,
        assumptions=history.assumptions,
        first_sale=history.first_sale,
        last_sale=history.last_sale,
        limits=limited.uses,
        sell_outs=history.sell_outs.days,
        drivers=history.drivers,
        capped=history.sell_outs.capped,
        kept=kept.items,
        arrivals=sorted(arrivals, key=lambda arrival: (arrival.store, arrival.item, arrival.arrival_date)),
        top_ups=chosen.gains,
        rounds=chosen.rounds,
        recipes=history.recipes,
        suppliers=history.suppliers,
    )

"""The main job, a line a step. A Runner decides whether the steps run directly or as Prefect tasks."""

from collections.abc import Sequence
from pathlib import Path

from flows.engine.runner import Runner
from flows.engine.stages import Chunk, Pipeline
from flows.history.daily import DailySales
from flows.history.inputs import ItemInputs
from flows.history.next_cycle import NextCycle, next_cycle
from flows.history.records import read_records
from flows.ingest.options import ReadOptions
from flows.ingest.reader import SalesSources, read_sales
from flows.planning import steps
from flows.planning.results import Planned, PlanResult
from flows.planning.shared_limits import Limited, apply_limits
from flows.reports.write import write_plan
from flows.terms.options import FitOptions, PlanOptions
from flows.terms.settings import Settings
from flows.text.doors import COMMAND_LINE
from flows.text.notes import nothing_planned


def plan_sales(sources: SalesSources, settings: Settings, runner: Runner, out: Path | None = None) -> PlanResult:
    """Plan the next cycle from sales, and write the plan's files to `out`."""
    daily = runner.step("ingest", ingest, sources, settings.reading)
    records = runner.step("terms", read_records, daily, settings)
    history = runner.step("history", next_cycle, records, settings.history, settings.for_date)
    del daily, records  # a chain's sales are large, and the rest needs only each item's history
    plan = plan_cycle(history, settings, runner)
    if out is not None:
        runner.step("report", write_plan, plan, out, COMMAND_LINE)
    return plan


def ingest(sources: SalesSources, options: ReadOptions) -> DailySales:
    return DailySales.of(read_sales(sources, options))


def plan_items(
    items: Sequence[ItemInputs], fitting: FitOptions, planning: PlanOptions, runner: Runner
) -> Chunk[Planned]:
    """Each item by itself, on as many workers as the job is worth."""
    histories = Pipeline[ItemInputs](items, observations=sum(item.history.sales.size for item in items))
    fitted = histories.then("fit", steps.fit, fitting)
    modelled = fitted.then("additivity", steps.add_up, fitting)
    planned = modelled.then("plan", steps.plan, planning)
    return runner.spread(planned)


def plan_cycle(history: NextCycle, settings: Settings, runner: Runner) -> PlanResult:
    """Each item by itself, then each store's items within its limits."""
    planned = plan_items(history.items, settings.fitting, settings.planning, runner)
    if not planned.items:
        raise RuntimeError(str(nothing_planned(planned.failed)))
    limited = Limited(planned.items, [], [])
    if settings.shared_limits:
        limited = runner.step("limits", apply_limits, planned.items, settings.shared_limits, settings.planning)
    return PlanResult(
        settings=settings,
        items=limited.items,
        skipped=sorted(history.skipped + planned.failed),
        notes=history.notes + steps.trial_notes(limited.items),
        warnings=history.warnings + limited.warnings,
        assumptions=history.assumptions,
        first_sale=history.first_sale,
        last_sale=history.last_sale,
        limits=limited.uses,
        sell_outs=history.sell_outs.days,
        drivers=history.drivers,
        capped=history.sell_outs.capped,
    )

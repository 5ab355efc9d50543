"""The main job, defined once. A Runner decides whether its steps run directly or as Prefect tasks."""

from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path

from flows.engine.runner import Runner
from flows.history.next_cycle import nothing_planned, prepare
from flows.ingest.sales import Sales
from flows.planning import steps
from flows.planning.results import ItemInputs, Note, Plan, Planned
from flows.planning.shared_limits import apply_limits
from flows.planning.steps import Stage
from flows.reports.write import write_plan
from flows.terms.settings import Settings


def plan_jobs(
    all_inputs: list[ItemInputs], settings: Settings, runner: Runner, *, only: tuple[str, ...] = ()
) -> tuple[list[Planned], list[Note]]:
    """The plans, and the jobs that failed. With `only`, just those policies' rules and exact figures are made."""
    runs, vary = (0, None) if only else (settings.runs, settings.policy)
    done = runner.spread(
        [
            Stage("fit", partial(steps.fit, alpha=settings.alpha, seed=settings.seed)),
            Stage("additivity", partial(steps.add_up, alpha=settings.alpha, seed=settings.seed)),
            Stage("plan", partial(steps.plan, runs=runs, seed=settings.seed, vary=vary, policies=only)),
        ],
        all_inputs,
    )
    return [each for each in done if isinstance(each, Planned)], [each for each in done if isinstance(each, Note)]


def make_plan(
    read: Callable[[], Sales],
    settings: Settings,
    runner: Runner,
    *,
    out: Path | None = None,
    not_before: date | None = None,
) -> Plan:
    """Plan from the sales that `read` gives, and write the plan's files to `out`."""
    prepared = runner.step("ingest", lambda: prepare(read(), settings, not_before))
    items, failed = plan_jobs(prepared.all_inputs, settings, runner)
    if not items:
        raise RuntimeError(str(nothing_planned(failed)))
    items, limits = apply_limits(items, settings, runs=settings.runs)
    if settings.space is not None and (unsized := sum(item.inputs.space is None for item in items)):
        prepared.warnings.append(f"{unsized} item(s) have no space in the items sheet; each unit of them counts as 1.")
    skipped = sorted(prepared.skipped + failed)
    plan = Plan(
        settings,
        items,
        skipped,
        prepared.notes,
        prepared.warnings,
        prepared.assumptions,
        prepared.first_sale,
        prepared.last_sale,
        limits,
    )
    if out is not None:
        runner.step("report", lambda: write_plan(plan, out))
    return plan

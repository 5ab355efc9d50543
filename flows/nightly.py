"""One run of a workspace, a line a step. It is the same from the schedule, the page and the command line."""

import contextlib
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple

from flows.engine.progress import Listener, ignore
from flows.engine.runner import Runner
from flows.history.daily import DailySales
from flows.history.inputs import ItemInputs
from flows.history.next_cycle import next_cycle
from flows.history.records import ShopRecords, read_records
from flows.plan import plan_cycle
from flows.planning.results import PlanResult
from flows.reports.write import write_plan
from flows.terms.settings import Settings
from flows.text.doors import PAGES
from flows.text.errors import InputError
from flows.workspace import runs
from flows.workspace.catalogue import note_catalogue, source_of
from flows.workspace.entries.changes import read_changes
from flows.workspace.entries.database import revision
from flows.workspace.entries.sheets import entered
from flows.workspace.feeds.fetching import fetch_all
from flows.workspace.folder import Workspace, now, trading_day
from flows.workspace.freshness import freshness
from flows.workspace.inbox import take_in
from flows.workspace.items import fill_if_untouched
from flows.workspace.ordered import note_orders, ordered_by_plans
from flows.workspace.outcomes import note_outcomes
from flows.workspace.planned_cycles import PlannedCycles
from flows.workspace.reading import read_all
from flows.workspace.recommended import plan_sell_outs
from flows.workspace.run_record import RunRecord, turn
from flows.workspace.runs import Run
from flows.workspace.saved_week import SavedWeek, read_week, week_of, write_week
from flows.workspace.scoring import score_run

USUAL_DAYS = 7


class Finished(NamedTuple):
    run: Run
    plan: PlanResult
    folder: Path


def _steps(workspace: Workspace, run: Run, settings: Settings, runner: Runner) -> PlanResult:
    one_off = _shaping(settings) != _shaping(workspace.settings())
    settings, today = replace(settings, days=settings.days or USUAL_DAYS), trading_day(run.start, settings)
    fetched = fetch_all(workspace, settings, runner, today, only_check=run.is_preview)
    intake = runner.step("inbox", take_in, workspace, settings)
    run.files, run.revision = [*fetched.said, *intake.said], revision(workspace)
    daily = runner.step("ingest", _ingest, workspace, settings, [*fetched.warnings, *intake.warnings])
    if settings.for_date in (today, daily.date_of(daily.last_day + 1)) and run.trigger != "page":
        run.look_at = None
    records = runner.step("terms", read_records, daily, settings, entered(workspace))
    cycles = PlannedCycles(records, settings.day_starts_minute, settings.empty_days)
    records = runner.step("earlier plans", _with_earlier_plans, workspace, cycles, settings.sell_outs)
    fresh, options = freshness(records, settings, run.start), replace(settings.history, peaks=True)
    history = runner.step("history", next_cycle, records, options, settings.for_date, fresh.not_before)
    history.items = _with_changes(workspace, history.items, records.daily)
    run.score, unscored = runner.step("score", score_run, workspace, cycles, history.sell_outs.days)
    if not run.look_at:
        unscored += runner.step("outcomes", note_outcomes, workspace, cycles, records, history.sell_outs.days)
    history.warnings = [*fresh.warnings, *intake.warnings, *history.warnings, *unscored]
    del daily, records, cycles  # a chain's sales are large, and the rest needs only each item's history
    plan = plan_cycle(history, settings, runner)
    plan.warnings[:0] = fetched.warnings  # first, where a notice has room for them
    runner.step("report", write_plan, plan, runs.working_folder(workspace), PAGES, runner)
    earlier = None if run.look_at else _earlier_week(workspace)
    write_week(runs.working_folder(workspace), week_of(plan, run.name, history.peaks, earlier, today))
    note_orders(workspace, plan, one_off=one_off)
    return plan


def _with_changes(workspace: Workspace, items: list[ItemInputs], daily: DailySales) -> list[ItemInputs]:
    by_series: dict[int | None, dict[date, float]] = defaultdict(dict)
    for change in read_changes(workspace, min(item.cycle_start for item in items)).values():
        by_series[daily.series_of(change.store, change.item)][change.day] = change.units
    return [replace(item, changes=by_series[daily.series_of(*item.name)]) for item in items]


def _earlier_week(workspace: Workspace) -> SavedWeek | None:
    """The pages say if it is damaged, and that a new plan is the way out."""
    with contextlib.suppress(InputError):
        if (current := runs.current_plan(workspace)) and not current.look_at:
            return read_week(workspace.runs / current.name)
    return None


def _shaping(settings: Settings) -> dict[str, str]:
    """The settings on which today's orders depend."""
    return replace(settings, days=None).shown()


def _ingest(workspace: Workspace, settings: Settings, faults: list[str]) -> DailySales:
    source = source_of(workspace, settings)
    try:
        daily = DailySales.of(read_all(workspace, settings))
    except InputError as error:
        raise InputError(" ".join([str(error), *faults])) from None
    fill_if_untouched(workspace, settings, daily)
    note_catalogue(workspace, daily, source)
    return daily


def _with_earlier_plans(workspace: Workspace, cycles: PlannedCycles, sell_outs: str) -> ShopRecords:
    """A damaged old plan must not cost tonight's, so a fault here is a warning."""
    records = cycles.records
    if records.keeping and (ordered := ordered_by_plans(workspace, records.daily)) is not None:
        records = replace(records, ordered=ordered)
        records = replace(records, planned=records.shelves().plan_sell_outs())
    if sell_outs != "auto":
        return records
    try:
        return replace(records, planned=records.planned.plus(plan_sell_outs(workspace, cycles)))
    except (ValueError, KeyError) as error:
        warning = (
            f"Sell-outs could not be learned from the earlier plans, so orders may be too low: {error}"
            f" Remove the damaged run from runs/, or else {workspace.recommended.name}, which is then made again."
        )
        return replace(records, warnings=(warning, *records.warnings))


def run_workspace(
    workspace: Workspace,
    trigger: str,
    *,
    runner: type[Runner] = Runner,
    adjust: Callable[[Settings], Settings] = lambda settings: settings,
    scheduled: datetime | None = None,
    listener: Listener = ignore,
    flow_run: str = "",
    remark: str = "",
) -> Finished | None:
    """Fetch the feeds, take in the inbox, score the previous plan, plan the next cycle and send the notice.

    A failure is recorded, sent and raised. Gives None if a later run has already met the `scheduled` time, which
    turns the slots that pile up during downtime into one run.
    """
    with turn(workspace, listener):
        if scheduled and runs.met_until(workspace) >= scheduled:
            return None
        try:
            settings = adjust(workspace.settings())
        except InputError as error:
            RunRecord(workspace, trigger, _start(Settings(), scheduled), listener).fail(error)
            raise
        record = RunRecord(workspace, trigger, _start(settings, scheduled), listener)
        record.run.flow_run, record.run.remark = flow_run, remark
        record.run.look_at = str(settings.for_date) if settings.for_date else None
        with record.time_limit(settings.run_minutes):
            try:
                with runner(settings.workers, settings.scheduler, record) as steps:
                    plan = _steps(workspace, record.run, settings, steps)
                record.finish(plan)
            except Exception as error:
                record.fail(error)
                raise
            record.publish(plan, settings.keep_runs)
        return Finished(record.run, plan, workspace.runs / record.run.name)


def _start(settings: Settings, scheduled: datetime | None) -> datetime:
    """Prefect may start a run a little early, which at midnight is the day before."""
    moment = now(settings)
    return max(moment, scheduled.astimezone(moment.tzinfo)) if scheduled else moment

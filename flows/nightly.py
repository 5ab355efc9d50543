"""One run of a workspace, a line a step. It is the same from the schedule, the page and the command line."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from flows.engine.progress import Listener, Progress, ignore
from flows.engine.runner import Runner
from flows.history.next_cycle import next_cycle
from flows.history.records import read_records
from flows.plan import plan_cycle
from flows.planning.results import PlanResult
from flows.reports.write import write_plan
from flows.terms.settings import Settings
from flows.text.messages import Message
from flows.text.wording import PAGES
from flows.workspace.clock import trading_day
from flows.workspace.feeds.fetching import fetch_all
from flows.workspace.folder import Workspace
from flows.workspace.runs import folders
from flows.workspace.runs.folders import Run
from flows.workspace.runs.freshness import freshness
from flows.workspace.runs.hindsight import Hindsight
from flows.workspace.runs.record import RunRecord, turn
from flows.workspace.runs.scoring import write_score
from flows.workspace.sales.catalogue import read_daily
from flows.workspace.sales.inbox import take_in
from flows.workspace.sheets.entered import entered, with_changes

USUAL_DAYS = 7
MOST_TRIES = 3  # a run that an entry has overtaken is made again, but people who go on typing must get a plan


class Finished(NamedTuple):
    run: Run
    plan: PlanResult
    folder: Path


def _steps(workspace: Workspace, record: RunRecord, runner: Runner) -> PlanResult:
    run, settings, folder = record.run, record.settings, folders.working_folder(workspace)
    fetched = fetch_all(workspace, settings, runner, trading_day(run.start, settings), only_check=run.is_preview)
    intake = runner.step("inbox", take_in, workspace, settings)
    settings = record.take_stock([*fetched.said, *intake.said], USUAL_DAYS)
    daily = runner.step("ingest", read_daily, workspace, settings, [*fetched.warnings, *intake.warnings])
    records = runner.step("terms", read_records, daily, settings, entered(workspace, settings))
    fresh = record.date_plan(records, freshness(records, settings, run.start))
    record.place_openings()
    earlier = runner.step("earlier plans", Hindsight, workspace, records, settings, fresh.first_day)
    options = replace(settings.history, peaks=True)
    history = runner.step("history", next_cycle, earlier.records, options, settings.for_date, fresh.not_before)
    history.items = with_changes(workspace, history.items, records.daily)
    history.warnings[:0] = [*fresh.warnings, *intake.warnings]
    run.score = write_score(folder, runner.step("score", earlier.judge, history.sell_outs.days))
    del daily, records  # a chain's sales are large, and the rest needs only each item's history
    plan = plan_cycle(history, settings, runner)
    plan.warnings[:0] = fetched.warnings  # first, where a notice has room for them
    runner.step("report", write_plan, plan, folder, PAGES, runner)
    record.finish(plan, history, earlier)
    return plan


def run_workspace(
    workspace: Workspace,
    trigger: str,
    *,
    runner: type[Runner] = Runner,
    adjust: Callable[[Settings], Settings] = lambda settings: settings,
    scheduled: datetime | None = None,
    listener: Listener = ignore,
    flow_run: str = "",
    remark: Message | None = None,
) -> Finished | None:
    """Fetch the feeds, take in the inbox, score the previous plan, plan the next cycle and send the notice.

    A failure is recorded, sent and raised. Gives None if a later run has already met the `scheduled` time, which
    turns the slots that pile up during downtime into one run.
    """
    with turn(workspace, listener):
        for tries_left in reversed(range(MOST_TRIES)):
            record = RunRecord(workspace, Run("", trigger, "", flow_run=flow_run, remark=remark), adjust, listener)
            if not record.begin(scheduled):
                return None
            with record.watched():
                with runner(record.settings.workers, record.settings.scheduler, record) as steps:
                    plan = _steps(workspace, record, steps)
                if not (tries_left and record.is_overtaken):
                    record.publish(plan)
                    break
            listener(Progress("planning again, for what was entered meanwhile"))
        return Finished(record.run, plan, workspace.runs / record.run.name)

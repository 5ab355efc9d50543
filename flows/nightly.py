"""One run of a workspace, the same from the schedule, the page and the command line."""

import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple

from flows.engine.runner import Runner
from flows.history.daily import DailySales
from flows.plan import make_plan
from flows.planning.results import Plan
from flows.reports.order_sheet import order_sheet, summary
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.workspace import notices, runs
from flows.workspace.folder import Workspace, now
from flows.workspace.freshness import freshness
from flows.workspace.inbox import take_in
from flows.workspace.intake import read_all
from flows.workspace.items import fill_if_untouched
from flows.workspace.runs import Run
from flows.workspace.scoring import score_previous, score_words, write_score

BEST_SELLERS = 10
IN_A_NOTICE = 200  # items; the attached workbook has all


class Finished(NamedTuple):
    run: Run
    plan: Plan
    folder: Path


def _score(workspace: Workspace, run: Run, daily: DailySales, settings: Settings) -> list[str]:
    """Gives a warning if it cannot: a damaged old plan must not cost tonight's."""
    try:
        rows = score_previous(workspace, daily, settings)
    except Exception as error:
        return [f"The previous plan could not be scored: {error}"]
    run.score = write_score(rows, runs.working_folder(workspace)) if rows else None
    return []


def _steps(workspace: Workspace, run: Run, settings: Settings, runner: Runner) -> Plan:
    intake = runner.step("inbox", lambda: take_in(workspace, settings))
    run.files = intake.said
    try:
        sales = runner.step("read", lambda: read_all(workspace, settings))
    except InputError as error:
        raise InputError(" ".join([str(error), *intake.warnings])) from None
    daily = DailySales.of(sales)
    fill_if_untouched(workspace, settings, daily)
    unscored = runner.step("score", partial(_score, workspace, run, daily, settings))
    fresh = freshness(daily, settings, run.start)
    del daily  # planning builds its own, and a chain's is large
    sales = replace(sales, warnings=(*fresh.warnings, *intake.warnings, *sales.warnings, *unscored))
    return make_plan(lambda: sales, settings, runner, out=runs.working_folder(workspace), not_before=fresh.not_before)


def _describe(run: Run, plan: Plan) -> None:
    lines = [line for group in order_sheet(plan).values() for line in group]
    run.state, run.warnings = runs.DONE, plan.warnings[:20]
    run.first_day = min(line.inputs.cycle_start for line in lines).isoformat()
    run.last_day = max(line.inputs.cycle_end for line in lines).isoformat()
    run.items, run.skipped = len(lines), len(plan.skipped)
    run.expected_profit = round(sum(line.profit for line in lines), 6)
    run.best_sellers = [
        {"store": line.inputs.store, "item": line.inputs.item, "stock": line.stock, "then": line.top_ups}
        for line in lines[:BEST_SELLERS]
    ]


def _explain(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError):
        return f"A file could not be read or written: {error}. Check the disk's space and permissions, then run again."
    return f"sellby failed unexpectedly: {type(error).__name__}: {error}"


def _notify(workspace: Workspace, run: Run, plan: Plan | None, say: Callable[[str], None]) -> None:
    if not notices.targets(workspace):
        return
    folder = workspace.runs / run.name
    if plan is None:
        run.notice = notices.send_failure(workspace, run.error)
    else:
        parts = [*(f"Warning: {warning}" for warning in run.warnings[:3]), summary(plan, IN_A_NOTICE)]
        parts += [score_words(run.score)] if run.score else []
        run.notice = notices.send_sheet(workspace, run.first_day, "\n\n".join(parts), folder / "orders.xlsx")
    say("notice sent" if run.notice == "sent" else run.notice)
    if folder.exists():
        with contextlib.suppress(OSError):  # on a full disk; it has just been said
            run.save(folder)


@contextlib.contextmanager
def _turn(workspace: Workspace, say: Callable[[str], None]) -> Iterator[None]:
    """Wait for any other run of this workspace, and hold back later ones."""
    if runs.is_running(workspace):
        say("waiting for another run to finish")
    with workspace.lock("run"):
        yield


def run_workspace(
    workspace: Workspace,
    trigger: str,
    *,
    runner: type[Runner] = Runner,
    adjust: Callable[[Settings], Settings] = lambda settings: settings,
    scheduled: datetime | None = None,
    say: Callable[[str], None] = lambda line: None,
) -> Finished | None:
    """Take in the inbox, score the previous plan, plan the next cycle and send the notice.

    A failure is recorded, sent and raised. Gives None if a later run has already met the `scheduled` time, which
    turns the slots that pile up during downtime into one run.
    """
    with _turn(workspace, say):
        if scheduled and runs.met_until(workspace) >= scheduled:
            return None
        began, fault = time.monotonic(), None
        try:
            settings = adjust(workspace.settings())
        except InputError as error:
            settings, fault = Settings(), error
        moment = now(settings)
        if scheduled:  # Prefect may start a run a little early, which at midnight is the day before
            moment = max(moment, scheduled.astimezone(moment.tzinfo))
        run = runs.begin(workspace, trigger, moment)

        def report(step: str) -> None:
            say(step)
            run.steps.append(step)
            run.save(runs.working_folder(workspace))

        try:
            if fault:
                raise fault
            with runner(settings.workers, settings.scheduler, report) as steps:
                plan = _steps(workspace, run, settings, steps)
            _describe(run, plan)
            run.seconds = round(time.monotonic() - began, 1)
            runs.finish(workspace, run)
        except Exception as error:
            run.error = _explain(error)
            with contextlib.suppress(OSError):  # a full disk may not take even the record
                runs.abandon(workspace, run, runs.FAILED, run.error)
            _notify(workspace, run, None, say)
            raise
        try:
            runs.point_latest(workspace, run)
        except OSError as error:
            say(f'the plan is in runs/{run.name}, but the link "latest" could not be moved to it: {error.strerror}')
        else:
            runs.prune(workspace, settings.keep_runs)
        _notify(workspace, run, plan, say)
        return Finished(run, plan, workspace.runs / run.name)

"""Around a run's steps: taking turns, keeping its record, and sending word of how it ended."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Iterator
from datetime import datetime

from flows.engine.progress import Listener, PlainLines, Progress
from flows.planning.results import PlanResult
from flows.reports.order_sheet import main_days, net_of_rounds, order_sheet, summary
from flows.text.doors import PAGES
from flows.text.errors import InputError
from flows.text.phrases import counted
from flows.workspace import notices, runs
from flows.workspace.folder import Workspace
from flows.workspace.runs import Run
from flows.workspace.scoring import score_words

BEST_SELLERS = 10
WARNINGS_KEPT = 20
WARNINGS_IN_A_NOTICE = 3
LAST_WORDS = 60  # seconds that a run past its limit has for its record and notice
ITEMS_IN_A_NOTICE = 200  # the attached workbook has all


@contextlib.contextmanager
def turn(workspace: Workspace, listener: Listener) -> Iterator[None]:
    """Wait for any other run of this workspace, and hold back later ones."""
    if runs.is_running(workspace):
        listener(Progress("waiting for another run to finish"))
    with workspace.lock("run"):
        yield


def _describe(run: Run, plan: PlanResult) -> None:
    lines = [line for group in order_sheet(plan).values() for line in group]
    run.state, run.warnings = runs.DONE, plan.warnings[:WARNINGS_KEPT]
    run.first_day = min(line.inputs.cycle_start for line in lines).isoformat()
    run.last_day = max(line.inputs.cycle_end for line in lines).isoformat()
    run.items, run.skipped = len(lines), len(plan.skipped)
    run.main_days = [day.isoformat() for day in main_days(lines)]
    run.expected_profit = round(net_of_rounds(plan, (line.profit for line in lines)), 6)
    run.best_sellers = [
        {
            "store": line.inputs.store,
            "item": line.inputs.item,
            "stock": line.stock,
            "then": line.then,
            "heading": line.heading,
        }
        for line in lines[:BEST_SELLERS]
    ]


def _explain(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError):
        return f"A file could not be read or written: {error}. Check the disk's space and permissions, then run again."
    return f"sellby failed unexpectedly: {type(error).__name__}: {error}"


class RunRecord:
    """A run that has begun. Its holder has the turn."""

    def __init__(self, workspace: Workspace, trigger: str, moment: datetime, listener: Listener) -> None:
        self._workspace, self._listener = workspace, listener
        self._began, self._lines = time.monotonic(), PlainLines(self._add_step)
        self._ending, self._has_ended, self._step = threading.RLock(), False, "start"
        self.run = runs.begin(workspace, trigger, moment)

    def __call__(self, progress: Progress) -> None:
        """Listen to the run's steps, so that a page can show them."""
        self._listener(progress)
        self._lines(progress)

    def _add_step(self, step: str) -> None:
        with self._ending:
            self.run.steps.append(step)
            self._step = step
            self.run.save(runs.working_folder(self._workspace))

    def finish(self, plan: PlanResult) -> None:
        with self._ending:
            _describe(self.run, plan)
            self.run.seconds = round(time.monotonic() - self._began, 1)
            self.run.announced = self.run.is_preview
            runs.finish(self._workspace, self.run)
            self._has_ended = True

    def fail(self, error: Exception) -> None:
        with self._ending:
            self.run.error, self.run.announced, self._has_ended = _explain(error), False, True
            with contextlib.suppress(OSError):  # a full disk may not take even the record
                runs.abandon(self._workspace, self.run, runs.FAILED, self.run.error)
            tells = notices.targets(self._workspace) and not self.run.is_preview
            self._announced(notices.send_failure(self._workspace, PAGES.worded(self.run.error)) if tells else "")

    @contextlib.contextmanager
    def time_limit(self, minutes: float) -> Iterator[None]:
        """Past it the run is reported as failed, and the process ends: nothing less frees one that is stuck."""

        def give_up() -> None:
            cause = (
                f"The run was stopped after {counted(minutes, 'minute')}, at the step {self._step}."
                " If it needs longer, raise run_minutes in sellby.toml."
            )
            threading.Timer(LAST_WORDS, os._exit, [1]).start()
            with self._ending:
                if not self._has_ended:
                    self.fail(InputError(cause))
                print(f"sellby: {cause}", file=sys.stderr, flush=True)
                os._exit(1)

        timer = threading.Timer(minutes * 60, give_up)
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()

    def publish(self, plan: PlanResult, keep_runs: int | None) -> None:
        """Make a finished run the latest, and send its order sheet."""
        workspace, run = self._workspace, self.run
        if run.is_preview:
            return
        try:
            runs.point_latest(workspace, run)
        except OSError as error:
            fault = (
                f'The plan is in runs/{run.name}, but "latest" could not be moved to it: {error.strerror}.'
                " If a file in it is open, close orders.xlsx or whichever it is."
            )
            run.warnings.insert(0, fault)
            self._listener(Progress(fault))
        runs.prune(workspace, keep_runs)
        notice = ""
        if notices.targets(workspace):
            parts = [f"Warning: {PAGES.worded(warning)}" for warning in run.warnings[:WARNINGS_IN_A_NOTICE]]
            parts.append(summary(plan, PAGES, ITEMS_IN_A_NOTICE))
            if run.score:
                parts.append(score_words(run.score, plan.settings.currency))
            workbook = workspace.runs / run.name / "orders.xlsx"
            notice = notices.send_sheet(workspace, run.titled[0], "\n\n".join(parts), workbook)
        self._announced(notice)

    def _announced(self, notice: str) -> None:
        """Record what became of the notice."""
        self.run.notice, self.run.announced, folder = notice, True, self._workspace.runs / self.run.name
        if notice:
            self._listener(Progress("notice sent" if notice == "sent" else notice))
        if folder.exists():
            with contextlib.suppress(OSError):  # on a full disk; it has just been said
                self.run.save(folder)

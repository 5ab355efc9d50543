"""Around a run's steps: taking turns, keeping its record, and sending word of how it ended."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date, datetime, timedelta

from flows.engine.progress import Listener, PlainLines, Progress
from flows.history.ahead.unplanned import NOT_MADE
from flows.history.next_cycle import NextCycle
from flows.history.records import ShopRecords
from flows.planning.results import PlanResult
from flows.reports.order_sheet import expected_profit, main_days, order_sheet
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.text.messages import Message, Weight, by_weight, costliest_first, how_many, joined, say
from flows.workspace.clock import now, trading_day
from flows.workspace.folder import Workspace
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.runs import folders, notices
from flows.workspace.runs.folders import Run
from flows.workspace.runs.freshness import Freshness
from flows.workspace.runs.hindsight import Hindsight
from flows.workspace.runs.recommending import PEAKS, Recommendations, lines_of, store_look, store_plan, store_stock
from flows.workspace.sales.files import sales_files
from flows.workspace.week.diary import inputs_of, note_trading
from flows.workspace.week.opening import openings
from flows.workspace.week.orders import CLOCK_SLIP, editing, place, viewing
from flows.workspace.week.week import read_week

BEST_SELLERS = 10
WARNINGS_KEPT = 20
LAST_WORDS = 60  # seconds that a run past its limit has for its record and notice


@contextlib.contextmanager
def turn(workspace: Workspace, listener: Listener) -> Iterator[None]:
    """Wait for any other run of this workspace, and hold back later ones."""
    if folders.is_running(workspace):
        listener(Progress("waiting for another run to finish"))
    with workspace.lock("run"):
        yield


def _describe(run: Run, plan: PlanResult) -> None:
    lines = [line for group in order_sheet(plan).values() for line in group]
    run.state, run.warnings = folders.DONE, by_weight(plan.warnings)[:WARNINGS_KEPT]
    # The week itself says which pre-orders fall on a closed day, and goes on doing so as the calendar changes.
    run.notes = [note for note in costliest_first(plan.notes) if note.kind != NOT_MADE][:WARNINGS_KEPT]
    run.first_day = min(line.inputs.cycle_start for line in lines).isoformat()
    run.last_day = max(line.inputs.cycle_end for line in lines).isoformat()
    run.items, run.skipped = len(lines), len(plan.skipped)
    run.main_days = [day.isoformat() for day in main_days(lines)]
    run.expected_profit = round(expected_profit(plan), 6)
    run.best_sellers = [
        {
            "store": line.inputs.store,
            "item": line.inputs.item,
            "stock": line.quantity,
            "then": line.then,
            "heading": line.heading,
        }
        for line in lines[:BEST_SELLERS]
    ]


def _explain(error: Exception) -> Message:
    if isinstance(error, InputError):
        return error.message
    if isinstance(error, OSError):
        return say(
            "A file could not be read or written: {error}. Check the disk's space and permissions, then run again.",
            error=error,
        )
    return say("sellby failed unexpectedly: {name}: {error}", name=type(error).__name__, error=error)


def _start(settings: Settings, scheduled: datetime | None) -> datetime:
    """Prefect may start a run a little early, which at midnight is the day before."""
    moment = now(settings)
    return max(moment, scheduled.astimezone(moment.tzinfo)) if scheduled else moment


def _has_sample(workspace: Workspace) -> bool:
    return any(file.sample for file in sales_files(workspace))


class RunRecord:
    """A run from its beginning to its notice. Its holder has the turn. `adjust` lays any flags over the settings."""

    def __init__(
        self, workspace: Workspace, run: Run, adjust: Callable[[Settings], Settings], listener: Listener
    ) -> None:
        self._workspace, self.run, self._adjust, self._listener = workspace.used_by("a run"), run, adjust, listener
        self._began, self._lines = time.monotonic(), PlainLines(self._add_step)
        self._ending, self._has_ended, self._step = threading.RLock(), False, "start"
        self.settings, self._inputs, self._first_day = Settings(), "", date.min
        self._is_of_sample = False

    def begin(self, scheduled: datetime | None) -> bool:
        """Start the run's record.

        False if a later run has already met the `scheduled` time. Settings at fault are a failed run.
        """
        fault: Exception | None = None
        try:
            self.settings = self._adjust(self._workspace.settings())
        except InputError as error:
            fault = error
        start = _start(self.settings, scheduled)
        self.run.started = start.isoformat()
        self.run.look_at = str(self.settings.for_date) if self.settings.for_date else None
        try:
            if scheduled and folders.met_until(self._workspace, start) >= scheduled:
                return False
            folders.begin(self._workspace, self.run)
        except (InputError, OSError) as error:  # the ledger is damaged, or the disk is full
            fault = fault or error
        if fault:
            self.fail(fault)
            raise fault
        return True

    def take_stock(self, files: list[Message], usual_days: int) -> Settings:
        """Note the revision that the run reads, once the new files are in. Gives the settings, which may have moved."""
        with editing(self._workspace) as ledger:
            self.run.files, self.run.revision, self._inputs = files, ledger.revision, inputs_of(ledger.settings)
            self.settings, self._is_of_sample = self._adjust(ledger.settings), _has_sample(self._workspace)
        self.settings = replace(self.settings, days=self.settings.days or usual_days)
        return self.settings

    def date_plan(self, records: ShopRecords, fresh: Freshness) -> Freshness:
        """Note the plan's first day. Asking for the day that is next anyway is no look at other days."""
        run, settings, daily = self.run, self.settings, records.daily
        today, self._first_day = trading_day(run.start, settings), fresh.first_day
        if settings.for_date in (today, daily.date_of(daily.last_day + 1)) and run.trigger != "page":
            run.look_at = None
        last = folders.current_plan(self._workspace)
        if last and not run.look_at and (later := trading_day(last.start, settings)) > today:
            wrong = say(
                "The clock says {today:long}, but the last plan was made on {later:long}. Check the clock.",
                today=today,
                later=later,
            )
            kept = (
                say("The orders up to that day are kept as they were placed.") if later - today <= CLOCK_SLIP else None
            )
            warning = joined([wrong, kept]).weighing(Weight.ACT)
            return fresh._replace(warnings=[warning, *fresh.warnings])
        return fresh

    def place_openings(self) -> None:
        """A look at other days changes no line, and a run that nobody asked for marks nothing as made."""
        if not self.run.look_at and self.run.trigger != folders.AFTER_ENTRY:
            with editing(self._workspace) as ledger:
                place(ledger, openings(ledger))

    def __call__(self, progress: Progress) -> None:
        """Listen to the run's steps, so that a page can show them."""
        self._listener(progress)
        self._lines(progress)

    def _add_step(self, step: str) -> None:
        with self._ending:
            self.run.steps.append(step)
            self._step = step
            self.run.save(folders.working_folder(self._workspace))

    def _store(self, ledger: Ledger, plan: PlanResult, history: NextCycle, earlier: Hindsight) -> None:
        run, lines = self.run, list(lines_of(plan, self.run.name))
        last_day = max(row.day if row.shelf_life else row.last_day for _, row in lines)
        days_asked = self._first_day + timedelta((self.settings.days or 1) - 1)
        found = Recommendations(lines, self._first_day, max(last_day, days_asked))
        folders.store_run(self._workspace, run)
        if run.look_at:
            store_look(ledger, run, found)
            return
        note_trading(ledger, history.trading)
        ledger.set_fact(PEAKS, history.peaks)
        store_plan(ledger, run, found, self._inputs, trading_day(run.start, self.settings))
        store_stock(ledger, plan)
        earlier.store(ledger)

    def finish(self, plan: PlanResult, history: NextCycle, earlier: Hindsight) -> None:
        """One transaction makes the run, its recommendations and what it learned part of the workspace."""
        with self._ending:
            _describe(self.run, plan)
            self.run.seconds = round(time.monotonic() - self._began, 1)
            self.run.announced = self.run.is_preview
            folders.put_in_place(self._workspace, self.run)
            with editing(self._workspace) as ledger:
                if self._is_of_sample and not _has_sample(self._workspace):
                    raise InputError("The sample was removed while its plan was being made. Make the plan again.")
                self._store(ledger, plan, history, earlier)
            self._has_ended = True

    @property
    def is_overtaken(self) -> bool:
        """Whether something was entered during the run that only another can take in."""
        if self.run.look_at:
            return False
        with contextlib.suppress(InputError), viewing(self._workspace) as ledger:  # the next run reports a fault
            has_moved = ledger.revision != self.run.revision or inputs_of(ledger.settings) != self._inputs
            return has_moved and bool((week := read_week(ledger)) and week.is_outdated)
        return False

    def fail(self, error: Exception) -> None:
        with self._ending:
            if self._has_ended:  # the plan is whole
                return
            self.run.error, self.run.announced, self._has_ended = _explain(error), False, True
            with contextlib.suppress(
                OSError, InputError
            ):  # a full disk or a damaged ledger may not take even the record
                if self.run.name:
                    folders.abandon(self._workspace, self.run, folders.FAILED, self.run.error)
            tells = notices.targets(self._workspace) and not self.run.is_quiet
            self._announced(notices.send_failure(self._workspace, self.run.error) if tells else None)

    @contextlib.contextmanager
    def watched(self) -> Iterator[None]:
        """A fault is recorded and sent. So is passing the time limit, which ends the process: nothing less frees it."""
        minutes = self.settings.run_minutes

        def give_up() -> None:
            cause = say(
                "The run was stopped after {minutes}, at the step {step}. If it needs longer, raise run_minutes in"
                " sellby.toml.",
                minutes=how_many(minutes, "minute", "minutes"),
                step=self._step,
            )
            threading.Timer(LAST_WORDS, os._exit, [1]).start()
            with self._ending:
                self.fail(InputError(cause))
                print(f"sellby: {cause}", file=sys.stderr, flush=True)
                os._exit(1)

        timer = threading.Timer(minutes * 60, give_up)
        timer.daemon = True
        timer.start()
        try:
            yield
        except Exception as error:
            self.fail(error)
            raise
        finally:
            timer.cancel()

    def publish(self, plan: PlanResult) -> None:
        """Make a finished run the latest, and send its order sheet."""
        workspace, run = self._workspace, self.run
        if run.is_preview:
            return
        try:
            folders.point_latest(workspace, run)
        except OSError as error:
            fault = say(
                'The plan is in runs/{run}, but "latest" could not be moved to it: {strerror}. If a file in it is'
                " open, close orders.xlsx or whichever it is.",
                run=run.name,
                strerror=error.strerror,
            )
            run.warnings.insert(0, fault)
            self._listener(Progress(str(fault)))
        folders.prune(workspace, self.settings.keep_runs)
        self._announced(None if run.is_quiet else notices.send_sheet(workspace, run, plan, self._first_day))

    def _announced(self, notice: Message | None) -> None:
        """Record what became of the notice."""
        self.run.notice, self.run.announced = notice, True
        if notice:
            self._listener(Progress("notice sent" if notice == folders.SENT else str(notice)))
        with contextlib.suppress(
            OSError, InputError
        ):  # on a full disk, or with a damaged ledger; it has just been said
            if self.run.name:
                folders.amend(self._workspace, self.run)

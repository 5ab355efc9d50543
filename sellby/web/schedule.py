"""When the nightly plan is made, as sellby.toml now has it."""

import contextlib
import os
import threading
import time
from collections.abc import Iterator
from datetime import datetime, timedelta

from flows.terms.cron import last_slot, next_slot
from flows.terms.settings import Settings, load
from flows.text.errors import InputError
from flows.workspace import clock
from flows.workspace.clock import machine_zone
from flows.workspace.folder import ENVIRONMENT, Workspace
from flows.workspace.runs import folders
from sellby.web.jobs import BACKGROUND, Job

GRACE = 120  # seconds that Prefect has to start a scheduled run
LOOK_BY_SET_CLOCK = 1  # seconds
ZONE = ENVIRONMENT["timezone"]


class Schedule:
    """A flag of `serve` holds until sellby.toml says something new about that setting."""

    def __init__(self, workspace: Workspace, started: Settings) -> None:
        self._workspace, self._lock = workspace, threading.Lock()
        self._text, self._written, self._cron = b"", load(workspace.config), started.cron
        self._zone_given = os.environ.get(ZONE)  # by the user, so it always wins
        self._zone = started.timezone
        if started.timezone and started.timezone != workspace.settings().timezone:
            os.environ[ZONE] = started.timezone  # so that the pages and every run date things as the schedule does

    def _follow_the_file(self) -> None:
        if (text := self._workspace.config.read_bytes()) == self._text:
            return
        written, self._text = load(self._workspace.config), text
        if written.cron != self._written.cron:
            self._cron = written.cron
        if written.timezone != self._written.timezone and not self._zone_given:
            self._zone = written.timezone
            os.environ.pop(ZONE, None)
        self._written = written

    def current(self) -> tuple[str, str]:
        """The cron line and its time zone."""
        with self._lock:
            with contextlib.suppress(InputError, OSError):  # the old time stands, and that run reports the fault
                self._follow_the_file()
            return self._cron, self._zone or machine_zone()

    def next_run(self) -> datetime:
        cron, zone = self.current()
        return next_slot(cron, clock.now_in(zone))

    def arguments(self) -> list[str]:
        """The arguments that make Python serve it."""
        return [*BACKGROUND, "schedule", str(self._workspace.root), *self.current()]


@contextlib.contextmanager
def standing_in(workspace: Workspace, schedule: Schedule) -> Iterator[None]:
    """Make the plan directly whenever Prefect has let a slot pass, whatever is wrong with it."""
    job, stopping = Job(workspace, "night"), threading.Event()

    def watch() -> None:
        tried, began = None, time.monotonic()
        while not stopping.wait(LOOK_BY_SET_CLOCK if clock.is_set() else GRACE / 20):
            with contextlib.suppress(InputError, OSError):  # the pages say what is wrong with the workspace
                cron, zone = schedule.current()
                present, serving = clock.now_in(zone), timedelta(seconds=time.monotonic() - began)
                # Prefect knows only the real clock, so by one that is set, a slot that comes is this thread's at once.
                slot = last_slot(cron, present - timedelta(seconds=0 if clock.is_set() else GRACE))
                if serving.total_seconds() < GRACE and slot < present - serving:
                    continue
                is_missed = slot != tried and folders.met_until(workspace, present) < slot
                if is_missed and not folders.is_running(workspace) and job.start([slot.isoformat()]):
                    tried = slot

    (thread := threading.Thread(target=watch, daemon=True)).start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()
        job.stop()

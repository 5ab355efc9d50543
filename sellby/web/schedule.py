"""When the nightly plan is made, as sellby.toml now has it."""

import contextlib
import os
import threading
from collections.abc import Iterator
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from flows.terms.cron import last_slot, next_slot
from flows.terms.settings import Settings, load
from flows.text.errors import InputError
from flows.workspace import runs
from flows.workspace.folder import ENVIRONMENT, Workspace, machine_zone
from sellby.web.jobs import BACKGROUND, Job

GRACE = 120  # seconds that Prefect has to start a scheduled run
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
        return next_slot(cron, datetime.now(ZoneInfo(zone)))

    def arguments(self) -> list[str]:
        """Those that make Python serve it."""
        return [*BACKGROUND, "schedule", str(self._workspace.root), *self.current()]


@contextlib.contextmanager
def standing_in(workspace: Workspace, schedule: Schedule) -> Iterator[None]:
    """Make the plan directly whenever Prefect has let a slot pass, whatever is wrong with it."""
    job, stopping = Job(workspace, "night"), threading.Event()

    def watch() -> None:
        tried = None
        stopping.wait(GRACE)
        while not stopping.wait(GRACE / 20):
            with contextlib.suppress(InputError, OSError):  # the pages say what is wrong with the workspace
                cron, zone = schedule.current()
                slot = last_slot(cron, datetime.now(ZoneInfo(zone)) - timedelta(seconds=GRACE))
                is_missed = slot != tried and runs.met_until(workspace) < slot and not runs.is_running(workspace)
                if is_missed and job.start([slot.isoformat()]):
                    tried = slot

    (thread := threading.Thread(target=watch, daemon=True)).start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()
        job.stop()

"""What the pages share: the workspace, what was last read from it, and the work that they started."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from datetime import date
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Request

from flows.engine.supervisor import Supervisor
from flows.ingest.reader import combine
from flows.ingest.sales import Reading
from flows.ingest.summary import summarise
from flows.terms.item_rows import ItemsSheet
from flows.terms.item_terms import ItemTerms
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.text.messages import Message, say
from flows.workspace.clock import now, trading_day
from flows.workspace.folder import Workspace
from flows.workspace.runs import folders
from flows.workspace.sales.catalogue import Catalogue, current_catalogue, last_catalogue, source_of
from flows.workspace.sales.costing import Costing, costing
from flows.workspace.sales.files import SalesFile, sales_files
from flows.workspace.sales.reading import Renames, as_settled, read_file
from flows.workspace.week.deriving import order_lines
from flows.workspace.week.orders import viewing
from flows.workspace.week.outdated import Outdated
from flows.workspace.week.rounds import due_of
from sellby.web.jobs import Job
from sellby.web.rendering import compile_templates
from sellby.web.schedule import Schedule

Value = TypeVar("Value")
LOOK_FOR_RUNS = 1  # seconds
QUICK_TO_READ = 2 * 10**6  # bytes of sales; a page does not wait for more, if it has an earlier list of the items


def _stamp(path: Path | None) -> object:
    return (path.stat().st_mtime_ns, path.stat().st_ino) if path and path.exists() else None


class Shop:
    """The workspace that is being served.

    `serving` holds the settings as they were at the start; the pages read all others anew.
    """

    def __init__(self, workspace: Workspace, serving: Settings, tell: Callable[[str], None] = print) -> None:
        workspace = workspace.used_by("pages")
        self.workspace, self.serving, self.schedule = workspace, serving, Schedule(workspace, serving)
        self.supervisor = Supervisor(
            workspace.private, self.schedule.arguments, partial(folders.is_running, workspace), tell
        )
        self.run_job, self.savings_job = Job(workspace, "run"), Job(workspace, "savings")
        self._entry_job, self._plan_wanted, self._is_served = Job(workspace, "entry"), threading.Event(), False
        self._closing = threading.Event()
        self._runs_before: list[str] = []
        self._remembered: dict[str, tuple[object, Any]] = {}
        self._reading_sales, self._wanting = threading.Lock(), threading.Lock()

    def _remember(self, name: str, source: object, make: Callable[[], Value]) -> Value:
        """Made again once its `source` differs."""
        known = self._remembered.get(name)
        if known is None or known[0] != source:
            known = self._remembered[name] = source, make()
        return known[1]

    def settings(self) -> Settings:
        self.schedule.current()  # which may put another time zone in force
        return self.workspace.settings()

    def today(self) -> date:
        settings = self.settings()
        return trading_day(now(settings), settings)

    def _last_catalogue(self) -> Catalogue | None:
        return self._remember("catalogue", _stamp(self.workspace.catalogue), partial(last_catalogue, self.workspace))

    def _read_sales(self) -> Catalogue | None:
        with self._reading_sales:
            return current_catalogue(self.workspace)

    def _read_sales_quietly(self) -> None:
        with contextlib.suppress(InputError, OSError):  # the next run says so
            self._read_sales()

    def catalogue(self, *, fresh: bool = False) -> Catalogue | None:
        """The items sold.

        None while there are no sales. Unless it must be `fresh`, a large one may lag a few seconds behind.
        """
        used = [self.workspace.sales / file.stored for file in sales_files(self.workspace) if file.has_sales]
        if not used:
            return None
        last = self._last_catalogue()
        if last and last.source == source_of(self.workspace, self.settings()):
            return last
        if fresh or not last or sum(path.stat().st_size for path in used if path.exists()) < QUICK_TO_READ:
            return self._read_sales()
        if not self._reading_sales.locked():
            threading.Thread(target=self._read_sales_quietly, daemon=True).start()
        return last

    def as_read(self, file: SalesFile) -> tuple[dict[str, Any], Reading]:
        """How a file is read. Raises InputError if it cannot be read."""

        def read() -> tuple[dict[str, Any], Reading]:
            part = renames(read_file(self.workspace, file, self.settings()))
            return summarise(combine([as_settled(part, file)])), part.readings[0]

        renames = Renames.of(self.workspace)
        source = file, self.settings().reading, renames, _stamp(self.workspace.sales / file.stored)
        return self._remember("file", source, read)

    def _sheet_and_terms(self) -> tuple[ItemsSheet, ItemTerms]:
        with viewing(self.workspace) as ledger:
            return self._remember("terms", (ledger.revision, ledger.settings), lambda: (ledger.sheet, ledger.terms))

    def sheet(self) -> ItemsSheet:
        return self._sheet_and_terms()[0]

    def terms(self) -> ItemTerms:
        return self._sheet_and_terms()[1]

    def costing(self, catalogue: Catalogue) -> Costing:
        made_from = catalogue.sold, self.terms(), {row.key for row in self.sheet().rows}, self.settings().selection
        return self._remember("costing", made_from, partial(costing, *made_from))

    def _warm_up(self) -> None:
        """Read ahead what the pages will need."""
        with contextlib.suppress(InputError, OSError):  # the page that needs it says so
            self.catalogue()
            with viewing(self.workspace) as ledger:
                lines = order_lines(ledger, ledger.today, until=ledger.today)
            for line in lines:  # each rule is parsed once, and remembered
                due_of(line)
            for file in sales_files(self.workspace)[-1:]:
                self.as_read(file)

    def keep_warm(self) -> None:
        """Until `close`, keep the catalogue fresh, and start the plans that entries call for."""
        seen, self._is_served = None, True
        compile_templates()
        while not self._closing.is_set():
            if (names := folders.folder_names(self.workspace)[-1:]) != seen:
                seen = names
                self._warm_up()
            if self._plan_wanted.is_set():
                self._plan_if_outdated()
            self._closing.wait(LOOK_FOR_RUNS)

    def _plan_if_outdated(self) -> None:
        """A run that is under way may take the entry in, so this waits for it."""
        with contextlib.suppress(InputError, OSError), self._wanting:  # the pages say what is wrong
            if not self.busy:
                if self.is_outdated:
                    self._entry_job.start()
                self._plan_wanted.clear()

    def plan_soon(self) -> None:
        """Have the orders planned again, if the stock that they rest on has changed."""
        with self._wanting:
            if self._is_served and self.is_outdated:
                self._plan_wanted.set()

    @property
    def is_replanning(self) -> bool:
        return self._plan_wanted.is_set() or self._entry_job.is_running

    @property
    def is_outdated(self) -> bool:
        """Whether there is a plan, and a new one would know something that it does not."""
        with viewing(self.workspace) as ledger:
            return folders.current_plan(self.workspace) is not None and Outdated(ledger).is_any

    @property
    def busy(self) -> bool:
        folders.notice_killed(self.workspace)
        return self.run_job.is_running or self._entry_job.is_running or folders.is_running(self.workspace)

    def start_run(self, look_at: date | None = None) -> None:
        env, before = self.supervisor.client_env, folders.run_names(self.workspace)[:1]
        if self.run_job.start(["down" if env is None else "up", str(look_at or "")], env):
            self._runs_before = before

    def unrecorded_failure(self) -> Message | None:
        """Why the page's run left no record, as when the disk is full."""
        if self.run_job.failure and folders.run_names(self.workspace)[:1] == self._runs_before:
            return say(
                "The run stopped without a plan: {cause}. The last good plan and all sales are"
                " intact. Check the machine's free disk space and memory, then run again.",
                cause=self.run_job.failure,
            )
        return None

    @contextlib.contextmanager
    def replacing_sample(self) -> Iterator[None]:
        """Guard work that may remove the sample.

        If what is done here removes the sample, any work on that is stopped, or it could arrive later.
        """

        def has_sample() -> bool:
            return any(file.sample for file in sales_files(self.workspace))

        had_sample = has_sample()
        yield
        if had_sample and not has_sample():
            self.stop()
            folders.notice_killed(self.workspace)
            for name in folders.run_names(self.workspace):
                folders.remove(self.workspace, name)
            self.run_job, self.savings_job = Job(self.workspace, "run"), Job(self.workspace, "savings")

    def stop(self) -> None:
        self._plan_wanted.clear()
        self._entry_job.stop()
        self.run_job.stop()
        self.savings_job.stop()

    def close(self) -> None:
        self._closing.set()
        with self._wanting:
            self.stop()


def _shop_of(request: Request) -> Shop:
    return request.app.state.shop


ThisShop = Annotated[Shop, Depends(_shop_of)]

"""What the pages share: the workspace, what was last read from it, and the work that they started."""

import contextlib
import threading
import time
from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Request

from flows.engine.supervisor import Supervisor
from flows.history.daily import DailySales
from flows.ingest.reader import combine
from flows.ingest.sales import Reading
from flows.ingest.summary import summarise
from flows.terms.item_terms import ItemTerms
from flows.terms.items_sheet import ItemsSheet, read_items
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.workspace import runs
from flows.workspace.catalogue import Catalogue, last_catalogue, note_catalogue, source_of
from flows.workspace.costing import Costing, costing, is_left_out
from flows.workspace.entries.changes import read_changes
from flows.workspace.entries.database import revision
from flows.workspace.folder import Workspace, now, trading_day
from flows.workspace.reading import as_settled, read_all, read_file
from flows.workspace.runs import Run
from flows.workspace.sales_index import SalesFile, sales_files
from flows.workspace.saved_week import read_week
from flows.workspace.week import ByItem, Week
from sellby.web.jobs import Job
from sellby.web.schedule import Schedule

Value = TypeVar("Value")
LOOK_FOR_RUNS = 1  # seconds
QUICK_TO_READ = 2 * 10**6  # bytes of sales; a page does not wait for more, if it has an earlier list of the items


def _stamp(path: Path | None) -> object:
    return (path.stat().st_mtime_ns, path.stat().st_ino) if path and path.exists() else None


class Shop:
    """`serving` holds the settings as they were at the start; the pages read all others anew."""

    def __init__(self, workspace: Workspace, serving: Settings, say: Callable[[str], None] = print) -> None:
        self.workspace, self.serving, self.schedule = workspace, serving, Schedule(workspace, serving)
        self.supervisor = Supervisor(
            workspace.private, self.schedule.arguments, partial(runs.is_running, workspace), say
        )
        self.run_job, self.savings_job = Job(workspace, "run"), Job(workspace, "savings")
        self._runs_before: list[str] = []
        self._remembered: dict[str, tuple[object, Any]] = {}
        self._reading_sales = threading.Lock()

    def _remember(self, name: str, source: object, make: Callable[[], Value]) -> Value:
        """Made again once its `source` differs."""
        known = self._remembered.get(name)
        if known is None or known[0] != source:
            known = self._remembered[name] = source, make()
        return known[1]

    def settings(self) -> Settings:
        source = _stamp(self.workspace.config), self.schedule.current()
        return self._remember("settings", source, self.workspace.settings)

    def today(self) -> date:
        settings = self.settings()
        return trading_day(now(settings), settings)

    def _last_catalogue(self) -> Catalogue | None:
        return self._remember("catalogue", _stamp(self.workspace.catalogue), partial(last_catalogue, self.workspace))

    def _read_sales(self) -> Catalogue:
        with self._reading_sales:
            settings = self.settings()
            source, last = source_of(self.workspace, settings), self._last_catalogue()
            if last and last.source == source:
                return last
            return note_catalogue(self.workspace, DailySales.of(read_all(self.workspace, settings)), source)

    def _read_sales_quietly(self) -> None:
        with contextlib.suppress(InputError, OSError):  # the next run says so
            self._read_sales()

    def catalogue(self, *, fresh: bool = False) -> Catalogue | None:
        """None while there are no sales. Unless it must be `fresh`, a large one may lag a few seconds behind."""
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
        """Raises InputError if it cannot be read."""

        def read() -> tuple[dict[str, Any], Reading]:
            part = read_file(self.workspace, file, self.settings())
            return summarise(combine([as_settled(part)])), part.readings[0]

        return self._remember("file", (file, self.settings().reading), read)

    def sheet(self) -> ItemsSheet:
        settings = self.settings()
        path = settings.items if settings.items and settings.items.exists() else None
        return self._remember("sheet", (_stamp(path), settings.reading), partial(read_items, path, settings.reading))

    def terms(self) -> ItemTerms:
        settings, sheet, last = self.settings(), self.sheet(), self._last_catalogue()
        made_from = settings, sheet, last.renamed if last else {}
        return self._remember("terms", made_from, partial(ItemTerms, *made_from))

    def costing(self, catalogue: Catalogue) -> Costing:
        made_from = catalogue.sold, self.terms(), {row.key for row in self.sheet().rows}, self.settings().selection
        return self._remember("costing", made_from, partial(costing, *made_from))

    def week(self, run: Run) -> Week:
        """As it now stands."""
        kind, folder, terms = "look" if run.look_at else "week", self.workspace.runs / run.name, self.terms()
        saved = self._remember(f"saved {kind}", (folder, run.started), partial(read_week, folder))
        by_item = self._remember(
            kind, (folder, run.started, terms), lambda: ByItem(saved, lambda name: is_left_out(terms, *name))
        )
        return Week(by_item, read_changes(self.workspace, min(by_item.days, default=date.max)), self.today())

    def _warm_up(self) -> None:
        """Read ahead what the pages will need."""
        with contextlib.suppress(InputError, OSError):  # the page that needs it says so
            if plan := runs.current_plan(self.workspace):
                self.week(plan)
            self.catalogue()
            for file in sales_files(self.workspace)[-1:]:
                self.as_read(file)

    def keep_warm(self) -> None:
        """For as long as the process lives: at the start, and after each run."""
        seen = None
        while True:
            if (names := runs.run_names(self.workspace)[:1]) != seen:
                seen = names
                self._warm_up()
            time.sleep(LOOK_FOR_RUNS)

    def changed_since(self, plan: Run) -> bool:
        """Whether a new plan would know something that this one does not."""
        workspace = self.workspace
        made = (workspace.runs / plan.name / "run.json").stat().st_mtime
        return revision(workspace) != plan.revision or any(
            path.exists() and path.stat().st_mtime > made
            for path in (workspace.index, workspace.items, workspace.config)
        )

    @property
    def busy(self) -> bool:
        runs.notice_killed(self.workspace)
        return self.run_job.is_running or runs.is_running(self.workspace)

    def start_run(self, look_at: date | None = None) -> None:
        env, before = self.supervisor.client_env, runs.run_names(self.workspace)[:1]
        if self.run_job.start(["down" if env is None else "up", str(look_at or "")], env):
            self._runs_before = before

    def unrecorded_failure(self) -> str:
        """Why the page's run left no record, as when the disk is full."""
        if self.run_job.failure and runs.run_names(self.workspace)[:1] == self._runs_before:
            return (
                f"The run stopped without a plan: {self.run_job.failure}. The last good plan and all sales are"
                " intact. Check the machine's free disk space and memory, then run again."
            )
        return ""

    def stop_work_on_sample(self) -> None:
        """Before it is removed, or its plan could arrive afterwards."""
        if any(file.sample for file in sales_files(self.workspace)):
            self.stop()
            runs.notice_killed(self.workspace)
            self.run_job, self.savings_job = Job(self.workspace, "run"), Job(self.workspace, "savings")

    def stop(self) -> None:
        self.run_job.stop()
        self.savings_job.stop()


def _shop_of(request: Request) -> Shop:
    return request.app.state.shop


ThisShop = Annotated[Shop, Depends(_shop_of)]

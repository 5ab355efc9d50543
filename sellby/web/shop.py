"""What the pages share: the workspace, its sales as last read, and the run that the page started."""

import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, NamedTuple

from fastapi import Depends, Request

from flows.engine.processes import Child
from flows.history.daily import DailySales
from flows.history.records import read_records
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.workspace import runs
from flows.workspace.folder import Workspace
from flows.workspace.items import Sold, items_sold
from flows.workspace.reading import read_all

BACKGROUND = ("-m", "sellby.web.background")


class Costing(NamedTuple):
    sold: list[Sold]
    faults: dict[str, str]  # by item: why its costs cannot be planned with


def _stamp(path: Path | None) -> object:
    return (path.stat().st_mtime_ns, path.stat().st_ino) if path and path.exists() else None


class Shop:
    """`serving` holds the settings as they were at the start; the pages read all others anew."""

    def __init__(self, workspace: Workspace, serving: Settings, schedule_problem: Callable[[], str] = str) -> None:
        self.workspace, self.serving, self.schedule_problem = workspace, serving, schedule_problem
        self._reading, self._starting = threading.RLock(), threading.Lock()
        self._sales: tuple[object, DailySales, list[Sold]] | None = None
        self._costing: tuple[object, Costing] | None = None
        self._child: Child | None = None
        self._runs_before: list[str] = []

    def sales(self) -> tuple[DailySales, list[Sold]]:
        """Raises InputError if there are none."""
        with self._reading:
            settings = self.workspace.settings()
            key = _stamp(self.workspace.index), settings.reading
            if self._sales is None or self._sales[0] != key:
                daily = DailySales.of(read_all(self.workspace, settings))
                self._sales = key, daily, items_sold(daily)
            return self._sales[1:]

    def costing(self) -> Costing:
        """The items that would be planned, judged by the code that plans them."""
        with self._reading:
            settings = self.workspace.settings()
            daily, sold = self.sales()
            key = daily, settings, _stamp(settings.items)
            if self._costing is None or self._costing[0] != key:
                records, faults = read_records(daily, replace(settings, calendar=None, drivers=None, country=None)), {}
                chosen = records.chosen(daily.days)
                for series in chosen:
                    try:
                        records.terms(series, daily.days)
                    except InputError as error:
                        faults[daily.names[series][1]] = str(error)
                names = {daily.names[series][1] for series in chosen}
                self._costing = key, Costing([item for item in sold if item.name in names], faults)
            return self._costing[1]

    @property
    def busy(self) -> bool:
        return bool(self._child and self._child.status is None) or runs.is_running(self.workspace)

    def start_run(self) -> None:
        """In a process of its own, so the pages stay quick. A second press while it runs starts nothing."""
        with self._starting:
            if self._child is None or self._child.status is not None:
                self.stop()
                self._runs_before = runs.run_names(self.workspace)[:1]
                log = self.workspace.private / "logs" / "page-run.log"
                self._child = Child([*BACKGROUND, "run", str(self.workspace.root)], log)

    def unrecorded_failure(self) -> str:
        """Why the page's run left no record, as when it is killed or the disk is full."""
        if self._child and self._child.status and runs.run_names(self.workspace)[:1] == self._runs_before:
            return (
                f"The run stopped without a plan: {self._child.last_words()}. The last good plan and all sales are"
                " intact. Check the machine's free disk space and memory, then run again."
            )
        return ""

    def stop(self) -> None:
        if self._child:
            self._child.stop()


def _shop_of(request: Request) -> Shop:
    return request.app.state.shop


ThisShop = Annotated[Shop, Depends(_shop_of)]

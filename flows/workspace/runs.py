"""runs/: a dated folder for each run, which appears whole or not at all. Loads neither numpy nor pandas."""

import contextlib
import json
import os
import re
import shutil
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import NotRequired, TypedDict

from flows.reports.saved_plan import SavedPlan
from flows.text.errors import InputError, unknown_format
from flows.workspace.folder import Workspace, is_held, sync, write_whole
from flows.workspace.sales_index import from_record

FORMAT_VERSION = 1
RUNNING, DONE, FAILED, INTERRUPTED = "running", "done", "failed", "interrupted"
NAME = re.compile(r"(\d+)_\d{4}-\d\d-\d\d_\d{4}")
LOOK_BACK = 100  # plans; enough to reach the start of a month's cycle


class ScoreTotals(TypedDict):
    """The totals of score.csv."""

    first_day: str
    last_day: str
    items: int
    demand: float
    sold: float
    wasted: float
    lost: float
    profit: float
    expected_profit: float
    sold_out: NotRequired[int]  # items; the first release did not count them


class BestSeller(TypedDict):
    store: str
    item: str
    stock: float
    then: list[str]  # its top-ups
    heading: NotRequired[str]  # its store and days; the first release had none


@dataclass
class Run:
    """run.json. The folder's name starts with a serial number, so runs keep their order if the clock is put back."""

    name: str
    trigger: str  # schedule, page or command
    started: str
    state: str = RUNNING
    seconds: float = 0
    steps: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)  # what became of the inbox
    error: str = ""
    warnings: list[str] = field(default_factory=list)
    first_day: str | None = None
    last_day: str | None = None
    items: int = 0
    skipped: int = 0
    expected_profit: float = 0
    best_sellers: list[BestSeller] = field(default_factory=list)
    score: ScoreTotals | None = None
    notice: str = ""
    main_days: list[str] = field(default_factory=list)  # the first and last of most items' cycle
    look_at: str | None = None  # the date asked for, where this is a look at other days than the next
    flow_run: str = ""  # Prefect's id
    remark: str = ""  # on how it was run
    revision: int = 0  # of the entries that it read
    announced: bool = True  # false from its end until `latest` and the notice have been seen to

    @property
    def start(self) -> datetime:
        return datetime.fromisoformat(self.started)

    @property
    def titled(self) -> list[str | None]:
        return [*self.main_days] or [self.first_day, self.last_day]

    @property
    def is_preview(self) -> bool:
        """A look that was asked for on a page. It sends no notice, and is not the latest plan."""
        return bool(self.look_at) and self.trigger == "page"

    @property
    def is_whole(self) -> bool:
        """Whether it was not cut short, even at the very end."""
        return self.state != INTERRUPTED and self.announced

    def covers(self, day: date) -> bool:
        return (self.first_day or "~") <= day.isoformat() <= (self.last_day or "")

    def save(self, folder: Path) -> None:
        write_whole(
            folder / "run.json", json.dumps({"format_version": FORMAT_VERSION} | asdict(self), indent=1).encode()
        )


def read_run(folder: Path) -> Run | None:
    """None if there is no run in the folder."""
    try:
        saved = json.loads((folder / "run.json").read_bytes())
        version = saved["format_version"]
        if version == FORMAT_VERSION:
            return from_record(Run, saved | ({"name": folder.name} if NAME.fullmatch(folder.name) else {}))
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (ValueError, KeyError, TypeError):
        when = datetime.fromtimestamp(folder.stat().st_mtime).astimezone().isoformat()
        return Run(folder.name, "command", when, INTERRUPTED, error="Its record, run.json, is damaged.")
    raise unknown_format(folder, version, FORMAT_VERSION)


def run_names(workspace: Workspace) -> list[str]:
    """Newest first."""
    paths = workspace.runs.iterdir() if workspace.runs.is_dir() else ()
    names = (path.name for path in paths if NAME.fullmatch(path.name))
    return sorted(names, key=lambda name: int(name.partition("_")[0]), reverse=True)


def past_runs(workspace: Workspace) -> Iterator[Run]:
    """Newest first, each read only when it is reached."""
    return filter(None, (read_run(workspace.runs / name) for name in run_names(workspace)))


def plans(workspace: Workspace) -> Iterator[Run]:
    return (run for run in past_runs(workspace) if run.state == DONE)


def current_plan(workspace: Workspace) -> Run | None:
    """The newest that was no look at other days; or the newest, if all were."""
    return next((run for run in plans(workspace) if not run.look_at), None) or next(plans(workspace), None)


def plan_for(workspace: Workspace, day: date, item: str | None = None, store: str | None = None) -> SavedPlan:
    """The newest plan for that day, and that item if given; else the latest. Tonight's may be for next week."""
    for _, run in zip(range(LOOK_BACK), plans(workspace), strict=False):
        if run.covers(day):
            saved = SavedPlan(workspace.runs / run.name)
            try:
                found = saved.find(item, store) if item else None
            except InputError:
                continue
            if found is None or found.cycle_start <= day <= found.cycle_end:
                return saved
    if (latest := current_plan(workspace)) is None:
        raise InputError(f"{workspace.root} has no plan yet. Make one with `sellby plan`.")
    return SavedPlan(workspace.runs / latest.name)


def working_folder(workspace: Workspace) -> Path:
    return workspace.runs / ".running"


def is_running(workspace: Workspace) -> bool:
    return is_held(workspace.lock("run"))


def _record_killed(workspace: Workspace) -> None:
    if (killed := read_run(working_folder(workspace))) and NAME.fullmatch(killed.name):
        with contextlib.suppress(OSError):  # on a full disk, the run that follows fails too and says why
            abandon(workspace, killed, INTERRUPTED, "The run was stopped before it finished. Nothing was lost.")


def notice_killed(workspace: Workspace) -> None:
    """Record a run as interrupted if it has begun, and nothing holds the run lock any more."""
    if working_folder(workspace).exists():
        with contextlib.suppress(TimeoutError), workspace.lock("run").acquire(blocking=False):
            _record_killed(workspace)


def begin(workspace: Workspace, trigger: str, moment: datetime) -> Run:
    """Clear up after any run that was killed, and name the next. From here on the caller holds the run lock."""
    _record_killed(workspace)
    shutil.rmtree(working_folder(workspace), ignore_errors=True)
    number = 1 + max((int(name.partition("_")[0]) for name in run_names(workspace)), default=0)
    return Run(f"{number:04}_{moment:%Y-%m-%d_%H%M}", trigger, moment.isoformat())


def finish(workspace: Workspace, run: Run) -> None:
    """One rename makes the run part of the workspace."""
    run.save(working_folder(workspace))
    working_folder(workspace).rename(workspace.runs / run.name)
    sync(workspace.runs)


def abandon(workspace: Workspace, run: Run, state: str, error: str) -> None:
    """Drop whatever the run wrote, which also makes room on a full disk, and keep only its record."""
    shutil.rmtree(working_folder(workspace), ignore_errors=True)
    run.state, run.error, run.score = state, error, None
    finish(workspace, run)


def _discard(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def point_latest(workspace: Workspace, run: Run) -> None:
    """A link; or a copy of the run, where links cannot be made, as on Windows without the right to."""
    new, old = workspace.runs / ".latest", workspace.runs / ".latest-before"
    _discard(new)
    _discard(old)
    try:
        new.symlink_to(Path(workspace.runs.name, run.name), target_is_directory=True)
    except (OSError, NotImplementedError):
        shutil.copytree(workspace.runs / run.name, new)
    if os.path.lexists(workspace.latest) and not (new.is_symlink() and workspace.latest.is_symlink()):
        workspace.latest.rename(old)  # only a link can take another's place in one step
    new.replace(workspace.latest)
    _discard(old)


def forget_latest(workspace: Workspace) -> None:
    _discard(workspace.latest)


def latest_plan(workspace: Workspace) -> Run | None:
    return next((run for run in plans(workspace) if not run.is_preview), None)


def prune(workspace: Workspace, keep: int | None) -> None:
    """Call this after a run that made a plan, which is then among those kept. So are the current and the latest."""
    needed = {run.name for run in (current_plan(workspace), read_run(workspace.latest.resolve())) if run}
    for name in run_names(workspace)[keep:] if keep else ():
        if name not in needed:
            remove(workspace, name)


def remove(workspace: Workspace, name: str) -> None:
    # Without its record a folder is no longer a run, however far its removal gets.
    (workspace.runs / name / "run.json").unlink(missing_ok=True)
    shutil.rmtree(workspace.runs / name, ignore_errors=True)


def met_until(workspace: Workspace) -> datetime:
    """When the last whole run began. With none, when the settings were last written."""
    last = next((run for run in past_runs(workspace) if run.is_whole and not run.look_at), None)
    moment = last.start if last else datetime.fromtimestamp(workspace.config.stat().st_mtime, UTC)
    # A run dated by a clock that was once far ahead must not hold back every slot until then.
    return moment if moment < datetime.now(UTC) + timedelta(minutes=1) else datetime.fromtimestamp(0, UTC)

"""The runs: each has a record in the ledger, and a dated folder in runs/. Loads neither numpy nor pandas."""

import contextlib
import json
import os
import re
import shutil
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import NotRequired, TypedDict

from flows.reports.saved_plan import SavedPlan
from flows.text.errors import InputError, unknown_format
from flows.text.messages import Message, say
from flows.text.stored import IS_MESSAGE, from_record, to_record
from flows.workspace.folder import Workspace, is_held, sync, write_whole
from flows.workspace.ledger.database import reading, writing

FORMAT_VERSION = 1
RUNNING, DONE, FAILED, INTERRUPTED = "running", "done", "failed", "interrupted"
NAME = re.compile(r"(\d+)_\d{4}-\d\d-\d\d_\d{4}")
LOOK_BACK = 100  # plans; enough to reach the start of a month's cycle
CLOCK_TOLERANCE = timedelta(minutes=1)
AFTER_ENTRY = "entry"  # the trigger of a run that the pages start by themselves, after a delivery or some waste
SENT = say("sent")  # of a notice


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
    """A run's record, of which run.json is a copy. Its name starts with a number, which no clock can put back."""

    name: str
    trigger: str  # schedule, page, command or AFTER_ENTRY
    started: str
    state: str = RUNNING
    seconds: float = 0
    steps: list[str] = field(default_factory=list)
    files: list[Message] = field(default_factory=list, metadata=IS_MESSAGE)  # what became of the inbox
    error: Message | None = field(default=None, metadata=IS_MESSAGE)
    warnings: list[Message] = field(default_factory=list, metadata=IS_MESSAGE)
    notes: list[Message] = field(default_factory=list, metadata=IS_MESSAGE)  # on single items, to be acted on
    first_day: str | None = None
    last_day: str | None = None
    items: int = 0
    skipped: int = 0
    expected_profit: float = 0
    best_sellers: list[BestSeller] = field(default_factory=list)
    score: ScoreTotals | None = None
    notice: Message | None = field(default=None, metadata=IS_MESSAGE)  # SENT, or why it was not
    main_days: list[str] = field(default_factory=list)  # the first and last of most items' cycle
    look_at: str | None = None  # the date asked for, where this is a look at other days than the next
    flow_run: str = ""  # Prefect's id
    remark: Message | None = field(default=None, metadata=IS_MESSAGE)  # on how it was run
    revision: int = 0  # of the ledger that it read
    announced: bool = True  # false from its end until `latest` and the notice have been seen to

    @property
    def number(self) -> int:
        return int(self.name.partition("_")[0])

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
    def is_quiet(self) -> bool:
        """Whether it sends no notice."""
        return self.is_preview or self.trigger == AFTER_ENTRY

    @property
    def is_whole(self) -> bool:
        """Whether it was not cut short, even at the very end."""
        return self.state != INTERRUPTED and self.announced

    @property
    def notice_fault(self) -> Message | None:
        return None if self.notice == SENT else self.notice

    def covers(self, day: date) -> bool:
        return (self.first_day or "~") <= day.isoformat() <= (self.last_day or "")

    def save(self, folder: Path) -> None:
        write_whole(
            folder / "run.json", json.dumps({"format_version": FORMAT_VERSION} | to_record(self), indent=1).encode()
        )


def read_run(folder: Path) -> Run | None:
    """The copy of its record in a folder. None if there is none."""
    try:
        saved = json.loads((folder / "run.json").read_bytes())
        version = saved["format_version"]
        if version == FORMAT_VERSION:
            return from_record(Run, saved | ({"name": folder.name} if NAME.fullmatch(folder.name) else {}))
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (ValueError, KeyError, TypeError):
        when = datetime.fromtimestamp(folder.stat().st_mtime).astimezone().isoformat()
        return Run(folder.name, "command", when, INTERRUPTED, error=say("Its record, run.json, is damaged."))
    raise unknown_format(folder, version, FORMAT_VERSION)


def store_run(workspace: Workspace, run: Run) -> None:
    with writing(workspace) as ledger:
        row = run.number, run.name, run.state, run.look_at, json.dumps(to_record(run))
        ledger.execute("REPLACE INTO runs VALUES (?, ?, ?, ?, ?)", row)


def _runs(workspace: Workspace, where: str, *values: object, most: int = 1, skip: int = 0) -> list[Run]:
    """The runs that meet a condition, newest first."""
    with reading(workspace) as ledger:
        rows = ledger.execute(
            f"SELECT record FROM runs WHERE {where} ORDER BY number DESC LIMIT ? OFFSET ?", [*values, most, skip]
        ).fetchall()
    return [from_record(Run, json.loads(record)) for (record,) in rows]


def past_runs(workspace: Workspace, most: int = LOOK_BACK, skip: int = 0) -> list[Run]:
    """The runs that have ended, newest first."""
    return _runs(workspace, "state != ?", RUNNING, most=most, skip=skip)


def run_names(workspace: Workspace) -> list[str]:
    """The names of the runs that have ended, newest first."""
    with reading(workspace) as ledger:
        return [
            name for (name,) in ledger.execute("SELECT name FROM runs WHERE state != ? ORDER BY number DESC", [RUNNING])
        ]


def find_run(workspace: Workspace, name: str) -> Run | None:
    return next(iter(_runs(workspace, "name = ? AND state != ?", name, RUNNING)), None)


def last_run(workspace: Workspace) -> Run | None:
    return next(iter(past_runs(workspace, 1)), None)


def plans(workspace: Workspace) -> list[Run]:
    return _runs(workspace, "state = ?", DONE, most=LOOK_BACK)


def current_plan(workspace: Workspace) -> Run | None:
    """The newest that was no look at other days; or the newest, if all were."""
    return next(
        iter(_runs(workspace, "state = ? AND look_at IS NULL", DONE) or _runs(workspace, "state = ?", DONE)), None
    )


def newest_look(workspace: Workspace, day: date) -> Run | None:
    """The newest look at a day, among those whose lines are still kept."""
    where = "state = ? AND look_at = ? AND EXISTS (SELECT 1 FROM lines WHERE look = look_at)"
    return next(iter(_runs(workspace, where, DONE, str(day))), None)


def plan_for(workspace: Workspace, day: date, item: str | None = None, store: str | None = None) -> SavedPlan:
    """The newest saved plan for that day, and that item if given; else the latest. Tonight's may be for next week."""
    for run in plans(workspace):
        if run.covers(day) and (workspace.runs / run.name).is_dir():
            saved = SavedPlan(workspace.runs / run.name)
            try:
                found = saved.find(item, store) if item else None
            except InputError:
                continue
            if found is None or found.cycle_start <= day <= found.cycle_end:
                return saved
    if (latest := current_plan(workspace)) is None:
        raise InputError("{root} has no plan yet. Make one with `sellby plan`.", root=workspace.root)
    return SavedPlan(workspace.runs / latest.name)


def working_folder(workspace: Workspace) -> Path:
    return workspace.runs / ".running"


def is_running(workspace: Workspace) -> bool:
    return is_held(workspace.lock("run"))


def _record_killed(workspace: Workspace) -> None:
    for killed in _runs(workspace, "state = ?", RUNNING, most=LOOK_BACK):
        as_far_as = read_run(working_folder(workspace))
        killed.steps = as_far_as.steps if as_far_as and as_far_as.name == killed.name else killed.steps
        with contextlib.suppress(OSError):  # on a full disk, the run that follows fails too and says why
            abandon(workspace, killed, INTERRUPTED, say("The run was stopped before it finished. Nothing was lost."))


def notice_killed(workspace: Workspace) -> None:
    """Record a run as interrupted if it has begun, and nothing holds the run lock any more."""
    if _runs(workspace, "state = ?", RUNNING):
        with contextlib.suppress(TimeoutError), workspace.lock("run").acquire(blocking=False):
            _record_killed(workspace)


def folder_names(workspace: Workspace) -> list[str]:
    """The names of the runs' folders, oldest first."""
    paths = workspace.runs.iterdir() if workspace.runs.is_dir() else ()
    return sorted(
        (path.name for path in paths if NAME.fullmatch(path.name)), key=lambda name: int(name.partition("_")[0])
    )


def begin(workspace: Workspace, run: Run) -> None:
    """Clear up after any run that was killed, then name and record this one. The caller holds the run lock."""
    _record_killed(workspace)
    shutil.rmtree(working_folder(workspace), ignore_errors=True)
    last = (*folder_names(workspace)[-1:], *run_names(workspace)[:1])
    run.name = f"{1 + max((int(name.partition('_')[0]) for name in last), default=0):04}_{run.start:%Y-%m-%d_%H%M}"
    store_run(workspace, run)


def put_in_place(workspace: Workspace, run: Run) -> None:
    """Give the run's folder its name. It counts only once the ledger says that the run has ended."""
    run.save(working_folder(workspace))
    working_folder(workspace).rename(workspace.runs / run.name)
    sync(workspace.runs)


def abandon(workspace: Workspace, run: Run, state: str, error: Message) -> None:
    """Drop whatever the run wrote, which also makes room on a full disk, and keep only its record."""
    for folder in (working_folder(workspace), workspace.runs / run.name):
        shutil.rmtree(folder, ignore_errors=True)
    run.state, run.error, run.score = state, error, None
    store_run(workspace, run)
    put_in_place(workspace, run)


def amend(workspace: Workspace, run: Run) -> None:
    """Add to the record of a run that has ended."""
    if find_run(workspace, run.name):
        store_run(workspace, run)
    if (workspace.runs / run.name).is_dir():
        run.save(workspace.runs / run.name)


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
    shutil.rmtree(workspace.runs / name, ignore_errors=True)
    with writing(workspace) as ledger:
        ledger.execute("DELETE FROM runs WHERE name = ?", [name])


def met_until(workspace: Workspace, present: datetime) -> datetime:
    """When the last whole run began. With none, when the settings were last written."""
    last = next((run for run in past_runs(workspace) if run.is_whole and not (run.look_at or run.is_quiet)), None)
    moment = last.start if last else datetime.fromtimestamp(workspace.config.stat().st_mtime, UTC)
    # A run dated by a clock that was once far ahead must not hold back every slot until then.
    return moment if moment < present + CLOCK_TOLERANCE else datetime.fromtimestamp(0, UTC)

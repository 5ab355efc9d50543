"""Taking in inbox/. A file leaves it only once it is whole and its copy is on disk."""

import contextlib
import os
import time
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from flows.terms.settings import Settings
from flows.text.phrases import counted
from flows.workspace.folder import Workspace
from flows.workspace.sales.files import IN_USE, SET_ASIDE, STOCK, TALLY, SalesFile, sales_files
from flows.workspace.sales.intake import keep, shown_name

QUIET_SECONDS = 2.0  # a file must have stood still for this long
UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".download", ".tmp", ".temp")
NAMED = 3  # files in a warning
LITTER = ("thumbs.db", "desktop.ini")


class Intake(NamedTuple):
    said: list[str]  # a line for each file
    warnings: list[str]


def fate(file: SalesFile, new: bool) -> str:
    """What became of a file that was handed in."""
    if file.state == SET_ASIDE:
        return f"set aside. {file.reason}"
    if new:
        kind = {
            STOCK: " as a stock record",
            TALLY: " as a stock record, which gives the sales where no other file does",
        }.get(file.kind, "")
        removes = f" It removed what it lacks: {file.removes}." if file.removes else ""
        return f"taken in{kind}: {counted(file.rows, 'row')}, {file.first_day} to {file.last_day}.{removes}"
    return f"the same as {file.name}, which is {'already in use' if file.state == IN_USE else 'withdrawn'}."


def waiting(workspace: Workspace) -> list[Path]:
    """What is in the inbox, less the hidden files of editors and file managers."""
    paths = workspace.inbox.iterdir() if workspace.inbox.is_dir() else ()
    return sorted(path for path in paths if not path.name.startswith((".", "~$")) and path.name.lower() not in LITTER)


def _mark(path: Path) -> tuple[float, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime, status.st_size


def _being_written(paths: Collection[Path]) -> set[str]:
    """Those that a program has open for writing, as a stalled copy does. Only Linux tells, and not for all users."""
    wanted, found = {str(path) for path in paths}, set()
    for process in Path("/proc").glob("[0-9]*") if wanted else ():
        with contextlib.suppress(OSError):
            for link in (process / "fd").iterdir():
                with contextlib.suppress(OSError):
                    if (target := os.readlink(link)) in wanted and link.lstat().st_mode & 0o200:
                        found.add(target)
    return found


def _why_not(path: Path, mark: tuple[float, int] | None, written: set[str]) -> str | None:
    if mark is None or not path.is_file():
        return "it is not a file. Put the sales files themselves in the inbox"
    if path.name.lower().endswith(UNFINISHED):
        return "its name marks an unfinished copy"
    if str(path) in written or _mark(path) != mark:
        return "it is still being written"
    return None if mark[1] else "it is empty so far"


def take_in(workspace: Workspace, settings: Settings) -> Intake:
    """Oldest first, so that the newest export wins where they overlap."""
    workspace.inbox.mkdir(exist_ok=True)
    marks = {path: _mark(path) for path in waiting(workspace)}
    newest = max((mark[0] for mark in marks.values() if mark), default=0)
    time.sleep(min(max(newest + QUIET_SECONDS - time.time(), 0), QUIET_SECONDS))
    written, taken, left = _being_written(marks), [], []
    for path, mark in sorted(marks.items(), key=lambda entry: entry[1][0] if entry[1] else 0):
        name, why = shown_name(path.name), _why_not(path, mark, written)
        try:
            stream = None if why else path.open("rb")
        except OSError as error:
            stream, why = None, f"it could not be opened ({error.strerror}). Check its permissions"
        if stream:
            with stream:
                taken.append((name, *keep(workspace.used_by("inbox"), stream, name, settings)))
            if _mark(path) != mark:
                why = "it grew while it was read, so only its first part is in this plan"
            else:
                try:
                    path.unlink(missing_ok=True)
                except PermissionError:
                    why = "it was taken in, but sellby may not remove it. Change the inbox's permissions"
        if why:
            left.append(f"{name} was left in the inbox: {why}.")
    # A file that was set aside may since have been settled by a later one.
    at_last = {file.id: file for file in sales_files(workspace)}
    said = [f"{name}: {fate(at_last[file.id], new)}" for name, file, new in taken]
    warning = " ".join(left[:NAMED])
    if len(left) > NAMED:
        warning += f" The same goes for {counted(len(left) - NAMED, 'more file')}."
    return Intake(said + left, [warning] if left else [])

"""Taking in inbox/. A file leaves it only once it is whole and its copy is on disk."""

import contextlib
import os
import time
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from flows.terms.settings import Settings
from flows.text.messages import Message, Weight, how_many, joined, say
from flows.workspace.folder import Workspace
from flows.workspace.sales.files import IN_USE, SET_ASIDE, STOCK, TALLY, SalesFile, sales_files
from flows.workspace.sales.intake import keep, shown_name

QUIET_SECONDS = 2.0  # a file must have stood still for this long
UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".download", ".tmp", ".temp")
NAMED = 3  # files in a warning
LITTER = ("thumbs.db", "desktop.ini")


class Intake(NamedTuple):
    said: list[Message]  # a line for each file
    warnings: list[Message]


def fate(file: SalesFile, new: bool) -> Message:
    """What became of a file that was handed in."""
    if file.state == SET_ASIDE:
        return say("set aside. {reason}", reason=file.reason)
    if new:
        kind = {
            STOCK: say(" as a stock record"),
            TALLY: say(" as a stock record, which gives the sales where no other file does"),
        }.get(file.kind, "")
        removes = say(" It removed what it lacks: {removes}.", removes=file.removes) if file.removes else ""
        return say(
            "taken in{kind}: {rows}, {first_day} to {last_day}.{removes}",
            kind=kind,
            rows=how_many(file.rows, "row", "rows"),
            first_day=file.first_day,
            last_day=file.last_day,
            removes=removes,
        )
    return say(
        "the same as {file}, which is {which}.",
        file=file.name,
        which=say("already in use") if file.state == IN_USE else say("withdrawn"),
    )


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
    """The files that a program has open for writing, as a stalled copy does.

    Only Linux tells, and not for all users.
    """
    wanted, found = {str(path) for path in paths}, set()
    for process in Path("/proc").glob("[0-9]*") if wanted else ():
        with contextlib.suppress(OSError):
            for link in (process / "fd").iterdir():
                with contextlib.suppress(OSError):
                    if (target := os.readlink(link)) in wanted and link.lstat().st_mode & 0o200:
                        found.add(target)
    return found


def _why_not(path: Path, mark: tuple[float, int] | None, written: set[str]) -> Message | None:
    if mark is None or not path.is_file():
        return say("it is not a file. Put the sales files themselves in the inbox")
    if path.name.lower().endswith(UNFINISHED):
        return say("its name marks an unfinished copy")
    if str(path) in written or _mark(path) != mark:
        return say("it is still being written")
    return None if mark[1] else say("it is empty so far")


def take_in(workspace: Workspace, settings: Settings) -> Intake:
    """Take in the inbox, oldest first, so that the newest export wins where they overlap."""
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
            stream, why = (
                None,
                say("it could not be opened ({strerror}). Check its permissions", strerror=error.strerror),
            )
        if stream:
            with stream:
                taken.append((name, *keep(workspace.used_by("inbox"), stream, name, settings)))
            if _mark(path) != mark:
                why = say("it grew while it was read, so only its first part is in this plan")
            else:
                try:
                    path.unlink(missing_ok=True)
                except PermissionError:
                    why = say("it was taken in, but sellby may not remove it. Change the inbox's permissions")
        if why:
            left.append(say("{name} was left in the inbox: {why}.", name=name, why=why))
    # A file that was set aside may since have been settled by a later one.
    at_last = {file.id: file for file in sales_files(workspace)}
    said = [say("{file}: {fate}", file=name, fate=fate(at_last[file.id], new)) for name, file, new in taken]
    more = len(left) - NAMED
    rest = say("The same goes for {files}.", files=how_many(more, "more file", "more files")) if more > 0 else None
    return Intake(said + left, [joined([*left[:NAMED], rest]).weighing(Weight.ACT)] if left else [])

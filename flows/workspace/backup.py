"""A workspace as one zip file, and the way back from it."""

import hashlib
import json
import os
import shutil
import sqlite3
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from flows.engine.progress import Listener, Progress
from flows.reports.files import check_folder, staged
from flows.terms.settings import SHEETS
from flows.text.errors import InputError, unknown_format
from flows.text.messages import joined
from flows.workspace.folder import Workspace
from flows.workspace.ledger.database import damaged, writing
from flows.workspace.runs import folders
from flows.workspace.sales.files import IN_USE, sales_files, write_index
from flows.workspace.sales.parsed import damage

FORMAT_VERSION = 1
CONTENTS = "sellby-backup.json"
BLOCK = 2**20


def _is_backup(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return CONTENTS in archive.namelist()
    except (zipfile.BadZipFile, OSError):
        return False


def _files(workspace: Workspace, folder: Path) -> Iterator[Path]:
    """The files to back up: all but what is made again, what is half written, and earlier backups."""
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "~$", workspace.ledger.name)) or path == workspace.latest:
            continue
        if path.is_dir():
            yield from () if path.is_symlink() and path.resolve() in path.parents else _files(workspace, path)
        elif path.is_file() and not (path.suffix == ".zip" and folder != workspace.sales and _is_backup(path)):
            yield path


def _snapshot(workspace: Workspace, scratch: Path) -> dict[Path, Path]:
    """Where to read each file from, by its place. What an edit may rewrite is copied while none can."""
    with workspace.lock("edit"), writing(workspace) as ledger:
        write_index(ledger)
        found = {path: path for path in _files(workspace, workspace.root)}
        for path in found.keys() & {workspace.config, workspace.items, workspace.index}:
            found[path] = Path(shutil.copy2(path, scratch / path.name))
        found[workspace.ledger] = scratch / workspace.ledger.name
        with (
            closing(sqlite3.connect(workspace.ledger)) as source,
            closing(sqlite3.connect(found[workspace.ledger])) as copy,
        ):
            source.backup(copy)
            if (verdict := copy.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise damaged(workspace, workspace.ledger, f"damaged ({verdict})")
    return found


def _check_whole(workspace: Workspace) -> None:
    """A backup of a damaged workspace would take the place of the last good one."""
    workspace.settings_text()
    if faults := [
        fault for file in sales_files(workspace) if file.state == IN_USE and (fault := damage(workspace, file))
    ]:
        raise InputError("No backup was made. {faults}", faults=joined(faults))


def _pack(archive: zipfile.ZipFile, name: str, path: Path) -> list:
    digest = hashlib.sha256()
    with path.open("rb") as source, archive.open(name, "w", force_zip64=True) as target:
        while block := source.read(BLOCK):
            digest.update(block)
            target.write(block)
        return [digest.hexdigest(), os.fstat(source.fileno()).st_mtime]


def sheets_elsewhere(workspace: Workspace) -> list[Path]:
    """The sheets that the settings name outside the folder, which a backup lacks."""
    try:
        settings = workspace.settings()
    except InputError:  # a workspace with a fault is still worth backing up
        return []
    named = filter(None, [*(getattr(settings, name) for name in SHEETS), *settings.stock])
    return [path for path in named if not Path(os.path.abspath(path)).is_relative_to(workspace.root)]


def back_up(workspace: Workspace, out: Path, listener: Listener) -> int:
    """Write a backup. Gives the number of files. Runs wait meanwhile, and the pages go on working."""
    check_folder(out.parent)
    if out.exists() and not _is_backup(out):
        raise InputError("{out} is there already, and is not a backup. Pass --out with another name.", out=out)
    _check_whole(workspace)
    if folders.is_running(workspace):
        listener(Progress("waiting for a run to finish"))
    with workspace.lock("run"), tempfile.TemporaryDirectory() as copies, staged(out.parent) as scratch:
        (path := scratch / out.name).touch(0o600)  # sellby.toml may hold passwords
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            files = {
                (name := place.relative_to(workspace.root).as_posix()): _pack(archive, name, source)
                for place, source in _snapshot(workspace, Path(copies)).items()
            }
            archive.writestr(CONTENTS, json.dumps({"format_version": FORMAT_VERSION, "files": files}))
    return len(files)


def _unpack(backup: Path, folder: Path) -> None:
    with zipfile.ZipFile(backup) as archive:
        contents = json.loads(archive.read(CONTENTS))
        if contents["format_version"] != FORMAT_VERSION:
            raise unknown_format(backup, contents["format_version"], FORMAT_VERSION)
        for name, (sha256, changed) in contents["files"].items():
            if any(part.startswith(".") for part in name.split("/")):  # sellby trusts its caches, so none comes in
                continue
            path = Path(archive.extract(name, folder))  # which keeps any name inside the folder
            with path.open("rb+") as file:
                if hashlib.file_digest(file, "sha256").hexdigest() != sha256:
                    raise zipfile.BadZipFile(f"{name} is not as it was")
                os.fsync(file.fileno())
            os.utime(path, (changed, changed))


def recover(backup: Path, root: Path) -> Workspace:
    """Into a new or empty folder, whole or not at all."""
    if not backup.is_file():
        raise InputError("{backup} is not a file. Give the zip file that `sellby backup` made.", backup=backup)
    if root.exists() and (not root.is_dir() or any(root.iterdir())):
        raise InputError(
            "{root} is not empty, and nothing is ever overwritten. Name a new folder, or move that away.", root=root
        )
    root = root.resolve()
    root.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".recovering-", dir=root.parent) as scratch:
        workspace = Workspace(Path(scratch, "workspace"))
        try:
            _unpack(backup, workspace.root)
        except InputError:
            raise
        except (
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            KeyError,
            ValueError,
            TypeError,
            NotImplementedError,
        ) as error:
            raise InputError(
                "{backup} is damaged, or is not a sellby backup ({error}). Try an earlier one.",
                backup=backup,
                error=error,
            ) from None
        for folder in (workspace.inbox, workspace.runs):
            folder.mkdir(exist_ok=True)
        workspace.config.chmod(0o600)
        if latest := folders.latest_plan(workspace):
            folders.point_latest(workspace, latest)
        if root.exists():
            root.rmdir()
        workspace.root.rename(root)
    return Workspace.open(root)

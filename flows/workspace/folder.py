"""Where things are in a workspace, its settings and its locks. Loads neither numpy nor pandas."""

import os
import shutil
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Literal
from zoneinfo import ZoneInfo

from flows.reports.files import staged
from flows.terms.settings import Settings, load
from flows.text.errors import InputError

if TYPE_CHECKING:
    from filelock import BaseFileLock

ENVIRONMENT = {"password": "SELLBY_PASSWORD", "notify": "SELLBY_NOTIFY", "timezone": "SELLBY_TIMEZONE"}


class Workspace:
    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self.config = self.root / "sellby.toml"
        self.items = self.root / "items.xlsx"
        self.replaced = self.root / "replaced"
        self.inbox = self.root / "inbox"
        self.sales = self.root / "sales"
        self.index = self.sales / "index.json"
        self.runs = self.root / "runs"
        self.recommended = self.root / "recommended.parquet"
        self.ordered = self.root / "ordered.parquet"
        self.entries = self.root / "entries.sqlite"
        self.outcomes = self.root / "outcomes.json"
        self.savings = self.root / "savings.json"
        self.latest = self.root / "latest"
        self.private = self.root / ".sellby"  # locks, logs and Prefect's database: nothing that cannot be made again
        self.mail_read = self.private / "mail.json"
        self.catalogue = self.private / "catalogue.json"

    @property
    def exists(self) -> bool:
        return self.config.is_file() and (self.index.is_file() or self.inbox.is_dir())

    @classmethod
    def open(cls, root: Path) -> "Workspace":
        found = cls(root)
        if not found.exists:
            raise InputError(f"{root} is not a workspace. Check the path, or make one with `sellby init {root}`.")
        return found

    def settings(self) -> Settings:
        """sellby.toml, under the settings that the environment can give."""
        given = {key: os.environ.get(name) or None for key, name in ENVIRONMENT.items()}
        return load(self.config).changed(given, place=ENVIRONMENT.__getitem__)

    def lock(self, purpose: Literal["run", "edit", "serve", "savings"]) -> "BaseFileLock":
        """The system releases a lock when its holder dies. An edit is short, and may happen during a run."""
        from filelock import FileLock

        self.private.mkdir(exist_ok=True)
        return FileLock(self.private / f"{purpose}.lock")


def is_held(lock: "BaseFileLock") -> bool:
    try:
        with lock.acquire(blocking=False):
            return False
    except TimeoutError:
        return True


def now(settings: Settings) -> datetime:
    """The time in the shop."""
    return datetime.now(ZoneInfo(settings.timezone)) if settings.timezone else datetime.now().astimezone()


def trading_day(moment: datetime, settings: Settings) -> date:
    return (moment - timedelta(minutes=settings.day_starts_minute)).date()


def machine_zone() -> str:
    from tzlocal import get_localzone_name

    try:
        return get_localzone_name() or "UTC"
    except (KeyError, ValueError):
        raise InputError("This machine's time zone has no name. Pass --timezone Europe/Paris, or the like.") from None


def sync(folder: Path) -> None:
    """Put a folder's renames on disk, so that a power cut cannot undo them after a later step."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_whole(path: Path, content: bytes) -> None:
    """Replace a file all at once, keeping its permissions."""
    with staged(path.parent) as scratch:
        (scratch / path.name).write_bytes(content)
        if path.exists():
            shutil.copymode(path, scratch / path.name)
    sync(path.parent)

"""Where things are in a workspace, its settings and its locks. Loads neither numpy nor pandas."""

import os
import shutil
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from flows.reports.files import staged
from flows.terms.settings import Settings, load
from flows.text.errors import InputError
from flows.text.messages import say

if TYPE_CHECKING:
    from filelock import BaseFileLock

ENVIRONMENT = {
    "password": "SELLBY_PASSWORD",
    "notify": "SELLBY_NOTIFY",
    "timezone": "SELLBY_TIMEZONE",
    "mail_password": "SELLBY_MAIL_PASSWORD",
}
NEW_SETTINGS_START = b"# The settings of this workspace."
LAST_SETTINGS = (b"cron", b"timezone", b"max_upload_mb")  # which a sellby.toml that sellby wrote has at its end


@lru_cache(8)
def _settings(path: Path, text: bytes, given: tuple[str | None, ...]) -> Settings:
    """Every transaction asks, so the file is parsed again only once its `text` has changed."""
    return load(path).changed(dict(zip(ENVIRONMENT, given, strict=True)), place=ENVIRONMENT.__getitem__)


class Workspace:
    """A shop's folder, and the paths in it. `user` is who the history says made the changes."""

    def __init__(self, root: Path, user: str = "command line") -> None:
        self.root, self.user = root.resolve(), user
        self.config = self.root / "sellby.toml"
        self.ledger = self.root / "ledger.sqlite"
        self.items = self.root / "items.xlsx"
        self.replaced = self.root / "replaced"
        self.inbox = self.root / "inbox"
        self.sales = self.root / "sales"
        self.index = self.sales / "index.json"  # a copy of the ledger's list of files, for scripts
        self.runs = self.root / "runs"
        self.latest = self.root / "latest"
        self.before_ledger = self.root / "before-ledger"  # an earlier release's stores, as they were
        self.before_ledger_unfinished = self.before_ledger / ".unfinished"
        self.private = self.root / ".sellby"  # locks, logs, caches and Prefect's database: all can be made again
        self.mail_read = self.private / "mail.json"
        self.catalogue = self.private / "catalogue.json"
        self.parsed = self.private / "parsed"

    def used_by(self, user: str) -> "Workspace":
        return Workspace(self.root, user)

    @property
    def exists(self) -> bool:
        return self.ledger.is_file() or self.index.is_file() or (self.config.is_file() and self.inbox.is_dir())

    @classmethod
    def open(cls, root: Path) -> "Workspace":
        found = cls(root)
        if not found.exists:
            raise InputError(
                "{root} is not a workspace. Check the path, or make one with `sellby init {root}`.", root=root
            )
        return found

    def settings_text(self) -> bytes:
        """The bytes of sellby.toml. Raises InputError if sellby.toml is missing or has been cut short."""
        way_out = say(
            "Put it back from a backup; or move it away, run `sellby init {root}`, and enter the settings again.",
            root=self.root,
        )
        try:
            text = self.config.read_bytes()
        except FileNotFoundError:
            raise InputError(
                "{config} is missing, and with it the settings. {way_out}", config=self.config, way_out=way_out
            ) from None
        is_sellbys = text.startswith(NEW_SETTINGS_START) or NEW_SETTINGS_START.startswith(text)
        if is_sellbys and not any(name in text for name in LAST_SETTINGS):
            raise InputError(
                "{config} has been cut short, so some settings are missing. {way_out}",
                config=self.config,
                way_out=way_out,
            )
        return text

    def settings(self) -> Settings:
        """sellby.toml, under the settings that the environment can give."""
        given = tuple(os.environ.get(name) or None for name in ENVIRONMENT.values())
        return _settings(self.config, self.settings_text(), given)

    def lock(self, purpose: Literal["run", "edit", "serve", "savings", "upgrade", "send"]) -> "BaseFileLock":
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

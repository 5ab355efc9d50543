"""Opening ledger.sqlite, and bringing an older one up to date. Loads neither numpy nor pandas.

Each save is one transaction that is on disk before the page says so. A transaction that is opened inside another, in
the same thread, is part of that one.
"""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path

from flows.text.errors import InputError, unknown_format
from flows.workspace.folder import Workspace
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.ledger.schema import MIGRATIONS

PATIENCE = 30  # seconds that one save waits for another


class _OpenLedgers(threading.local):
    def __init__(self) -> None:
        self.by_root: dict[Path, Ledger] = {}


_open = _OpenLedgers()


def damaged(workspace: Workspace, path: Path, cause: str) -> InputError:
    return InputError(
        "{path} is {cause}, and it holds what was typed on the pages. Go back to a backup, with `sellby recover`. To"
        " go on without those entries, move the file away if it is there, and run `sellby init {root}`.",
        path=path,
        cause=cause,
        root=workspace.root,
    )


def version_of(database: sqlite3.Connection) -> int:
    return database.execute("PRAGMA user_version").fetchone()[0]


def _migrate(database: sqlite3.Connection) -> None:
    """Bring the ledger up to date: all of it or none, and only once where two programs try together."""
    with database:
        database.execute("BEGIN IMMEDIATE")
        for script in MIGRATIONS[version_of(database) :]:
            for statement in script.split(";\n"):
                database.execute(statement)
        database.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")


@contextmanager
def transaction(workspace: Workspace, path: Path, *, can_write: bool, is_new: bool = False) -> Iterator[Ledger]:
    """A transaction on the ledger at a path. Only a new one may be empty."""
    try:
        address = f"{path.as_uri()}?mode={'rwc' if is_new else 'rw'}"
        with closing(sqlite3.connect(address, uri=True, timeout=PATIENCE, isolation_level=None)) as database:
            database.execute("PRAGMA synchronous = EXTRA")
            if (version := version_of(database)) > len(MIGRATIONS):
                raise unknown_format(path, version, len(MIGRATIONS))
            if not version and not is_new:
                raise damaged(workspace, path, "empty")
            if version < len(MIGRATIONS):
                _migrate(database)
            with database:
                database.execute("BEGIN IMMEDIATE" if can_write else "BEGIN")
                _open.by_root[workspace.root] = Ledger(workspace, database, can_write=can_write)
                yield _open.by_root[workspace.root]
    except sqlite3.OperationalError as error:  # a full disk, or no permission
        raise OSError(f"{path}: {error}") from error
    except (sqlite3.IntegrityError, sqlite3.ProgrammingError):  # sellby's own fault, and no damage
        raise
    except sqlite3.DatabaseError as error:
        raise damaged(workspace, path, f"damaged ({error})") from None
    finally:
        _open.by_root.pop(workspace.root, None)


@contextmanager
def _opened(workspace: Workspace, *, can_write: bool) -> Iterator[Ledger]:
    if outer := _open.by_root.get(workspace.root):
        assert outer.can_write or not can_write, "a write inside a read would wait for itself"
        yield outer
        return
    if not workspace.ledger.exists() or workspace.before_ledger_unfinished.exists():
        from flows.workspace.upgrade import upgrade  # it loads pandas, and is needed once

        upgrade(workspace)
    with transaction(workspace, workspace.ledger, can_write=can_write) as ledger:
        yield ledger


def reading(workspace: Workspace) -> AbstractContextManager[Ledger]:
    """Open a read transaction. It sees one revision, and writers wait for it, so keep it short."""
    return _opened(workspace, can_write=False)


def writing(workspace: Workspace) -> AbstractContextManager[Ledger]:
    """Open a write transaction. Other writers wait; an exception rolls it back.

    Whatever could change an order line uses `week.orders.editing`, which first settles the placed ones.
    """
    return _opened(workspace, can_write=True)

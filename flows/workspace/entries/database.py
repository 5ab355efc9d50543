"""entries.sqlite: opening it, and bringing an older one up to date. Loads neither numpy nor pandas.

Each save is one transaction that is on disk before the page says so, and writers wait their turn.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager

from flows.text.errors import InputError, unknown_format
from flows.workspace.folder import Workspace

PATIENCE = 30  # seconds that one save waits for another
# Each takes the database from its own place in this list to the next version. A released one is never edited.
# Days are ISO dates. `store_key` and `item_key` are the names as they are compared.
MIGRATIONS = [
    """
    CREATE TABLE changes (
        store_key TEXT, item_key TEXT, day TEXT, store TEXT, item TEXT, units REAL NOT NULL, preordered REAL NOT NULL,
        PRIMARY KEY (day, store_key, item_key));
    CREATE TABLE rounds (
        store_key TEXT, item_key TEXT, cycle_start TEXT, period INTEGER, store TEXT, item TEXT, day TEXT,
        minute INTEGER, opening REAL NOT NULL, left REAL NOT NULL, ordered REAL NOT NULL,
        PRIMARY KEY (store_key, cycle_start, item_key, period));
    CREATE TABLE closings (
        store_key TEXT, item_key TEXT, day TEXT, store TEXT, item TEXT, left_over REAL, wasted REAL,
        PRIMARY KEY (store_key, day, item_key));
    CREATE TABLE calendar (
        id INTEGER PRIMARY KEY AUTOINCREMENT, first TEXT NOT NULL, last TEXT NOT NULL, kind TEXT NOT NULL, name TEXT,
        factor REAL, store TEXT, item TEXT);
    CREATE TABLE preorders (
        id INTEGER PRIMARY KEY AUTOINCREMENT, first TEXT NOT NULL, last TEXT, store TEXT, item TEXT NOT NULL,
        quantity REAL NOT NULL, customer TEXT);
    CREATE TABLE recipes (
        item_key TEXT, ingredient_key TEXT, item TEXT, ingredient TEXT, amount REAL NOT NULL, unit TEXT,
        PRIMARY KEY (item_key, ingredient_key));
    CREATE TABLE revision (number INTEGER NOT NULL);
    INSERT INTO revision VALUES (0)
    """,
]


def _version(database: sqlite3.Connection) -> int:
    return database.execute("PRAGMA user_version").fetchone()[0]


def _migrate(database: sqlite3.Connection) -> None:
    """All of it or none, and only once where two programs try together."""
    with database:
        database.execute("BEGIN IMMEDIATE")
        for script in MIGRATIONS[_version(database) :]:
            for statement in script.split(";"):
                database.execute(statement)
        database.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")


@contextmanager
def _opened(workspace: Workspace, place: str) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(place, timeout=PATIENCE, isolation_level=None)) as database:
            database.execute("PRAGMA synchronous = EXTRA")
            if _version(database) > len(MIGRATIONS):
                raise unknown_format(workspace.entries, _version(database), len(MIGRATIONS))
            if _version(database) < len(MIGRATIONS):
                _migrate(database)
            yield database
    except sqlite3.OperationalError as error:  # a full disk, or no permission
        raise OSError(f"{workspace.entries}: {error}") from None
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"{workspace.entries} is damaged ({error}). Restore it from a backup, or move it away to go on without"
            " what was typed on the pages."
        ) from None


@contextmanager
def reading(workspace: Workspace) -> Iterator[sqlite3.Connection]:
    """Where nothing has been typed yet, an empty one that leaves no file."""
    with _opened(workspace, str(workspace.entries) if workspace.entries.exists() else ":memory:") as database:
        yield database


@contextmanager
def writing(workspace: Workspace) -> Iterator[sqlite3.Connection]:
    """Nobody else writes meanwhile. An exception undoes it all."""
    with _opened(workspace, str(workspace.entries)) as database, database:
        database.execute("BEGIN IMMEDIATE")
        yield database


def revise(database: sqlite3.Connection) -> None:
    """Note that something has changed which only a new plan can take into account."""
    database.execute("UPDATE revision SET number = number + 1")


def revision(workspace: Workspace) -> int:
    with reading(workspace) as database:
        return database.execute("SELECT number FROM revision").fetchone()[0]

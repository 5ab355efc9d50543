"""The files that a workspace has been given, and what became of each. Loads neither numpy nor pandas."""

import json
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

from flows.text.errors import InputError
from flows.text.messages import Message
from flows.text.stored import IS_MESSAGE, from_record, to_record
from flows.workspace.folder import Workspace, write_whole
from flows.workspace.ledger.database import reading, writing
from flows.workspace.ledger.ledger import Ledger

INDEX_VERSION = 2  # from this version on, index.json is only a copy, and an earlier release must not use it
FILES_REMEMBERED = 10_000
IN_USE, SET_ASIDE, WITHDRAWN = "in use", "set aside", "withdrawn"
SALES, STOCK, TALLY = "sales", "stock", "tally"  # a tally is a stock record that shows what was sold
# The settings that a file can have. Those of ONE_FILES do not carry over to others with the same headers.
ONE_FILES = ("skip_bad_rows", "store", "stores_by_file", "overlap")
OWN_OPTIONS = ("column", "across", "count_status", "sheet", "date_order", "decimal", "encoding", *ONE_FILES)


@dataclass(frozen=True)
class SalesFile:
    """One file. `name` is only ever shown; `stored` is its name in sales/. From `headers` on, it is as last read."""

    sha256: str
    name: str
    stored: str
    added: str
    state: str = SET_ASIDE
    reason: Message | None = field(default=None, metadata=IS_MESSAGE)  # why it is set aside
    options: dict[str, Any] = field(default_factory=dict)
    headers: list[str] = field(default_factory=list)
    date_order: str | None = None
    first_day: str | None = None
    last_day: str | None = None
    rows: int = 0
    kind: str = SALES  # a stock record holds no sales, and replaces none
    vetted: bool = False  # its columns passed the test of evidence, which the first release did not have
    asks_first: bool = False  # it came by the upload form, so it replaces no other figures until someone agrees
    sample: bool = False  # it is synthetic, and goes when the first real file comes
    feed: str = ""  # the name of the one that brought it
    since: str | None = None  # for a query's result, the first day that was asked for
    query: str = ""  # ...and a digest of the query, which shows when it has been changed
    last_days: dict[str, str] = field(default_factory=dict)  # by store, where a feed brought it
    stores: list[str] = field(default_factory=list)  # as it names them; unknown for a file from before the ledger
    whole_days: list[str] = field(
        default_factory=list
    )  # for a correction: the first and last day that it replaces whole
    removes: Message | None = field(default=None, metadata=IS_MESSAGE)  # ...and what that took out

    @property
    def id(self) -> str:
        return self.sha256[:12]

    def stands_in_for(self, other: "SalesFile") -> bool:
        """Whether it is that file, or a later result of the same feed's query."""
        return other.id == self.id or bool(self.since and other.feed == self.feed)

    @property
    def has_sales(self) -> bool:
        return self.state == IN_USE and self.kind != STOCK


@lru_cache(FILES_REMEMBERED)
def _as_file(record: str) -> SalesFile:
    return from_record(SalesFile, json.loads(record))


def sales_files(workspace: Workspace) -> list[SalesFile]:
    """The kept files, in order of arrival, which is the order in which they overrule each other."""
    with reading(workspace) as ledger:
        return [_as_file(record) for (record,) in ledger.execute("SELECT record FROM sales_files ORDER BY number")]


def write_index(ledger: Ledger) -> None:
    records = ",\n".join(record for (record,) in ledger.execute("SELECT record FROM sales_files ORDER BY number"))
    write_whole(ledger.workspace.index, f'{{"format_version": {INDEX_VERSION}, "files": [\n{records}\n]}}\n'.encode())


def store_file(ledger: Ledger, file: SalesFile) -> None:
    ledger.execute(
        "INSERT INTO sales_files VALUES (NULL, ?, ?) ON CONFLICT (sha256) DO UPDATE SET record = excluded.record",
        [file.sha256, json.dumps(to_record(file))],
    )


def record(workspace: Workspace, file: SalesFile, *, as_newest: bool = False) -> SalesFile:
    """Add a file's entry, or replace it in its place. The caller holds the edit lock."""
    with writing(workspace) as ledger:
        known = ledger.execute("SELECT record FROM sales_files WHERE sha256 = ?", [file.sha256]).fetchone()
        if (before := known and _as_file(known[0])) == file:
            return file
        if as_newest:
            ledger.execute("DELETE FROM sales_files WHERE sha256 = ?", [file.sha256])
        store_file(ledger, file)
        ledger.note(f"sales file {file.name}", before and before.state, file.state)
        for each in (each for each in (before, file) if each and each.state == IN_USE):
            for store in each.stores or [""]:  # one that names no store may be taken for that of the others
                ledger.outdate(store if store and ledger.stores.find(store) in ledger.stores.with_sales else None)
        write_index(ledger)
    return file


def find(workspace: Workspace, wanted: str) -> SalesFile:
    """A file by its id or its name."""
    files = sales_files(workspace)
    found = [file for file in files if file.id == wanted] or [file for file in files if file.name == wanted]
    if not found:
        raise InputError(
            '{root} has no file "{wanted}". `sellby files` lists the names and ids.', root=workspace.root, wanted=wanted
        )
    if len(found) > 1:
        ids = ", ".join(f"{file.id} (added {file.added[:10]})" for file in found[-10:])
        raise InputError(
            '{count} files are named "{wanted}". Give the id of one: {ids}.', count=len(found), wanted=wanted, ids=ids
        )
    return found[0]


def withdraw(workspace: Workspace, wanted: str) -> SalesFile:
    """Stop using a file. Its bytes stay, and any sales that it had replaced count again."""
    with workspace.lock("edit"):
        return record(workspace, replace(find(workspace, wanted), state=WITHDRAWN, reason=None))

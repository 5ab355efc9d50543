"""Keeping the sample apart: noting the workspace as it was before, and going back to that."""

from flows.terms.settings import KEYS, PLANNING, Settings
from flows.terms.toml_files import read_toml
from flows.workspace.config import write_settings
from flows.workspace.folder import Workspace
from flows.workspace.ledger.database import writing
from flows.workspace.ledger.items import write_sheet
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.runs import folders
from flows.workspace.sales.files import sales_files, write_index

BEFORE_SAMPLE = "before the sample"  # a fact
NOT_RESTORED = ("sales_files", "runs", "sqlite_sequence")


def _tables(ledger: Ledger) -> list[str]:
    return [
        name
        for (name,) in ledger.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
        if name not in NOT_RESTORED
    ]


def _planning_settings(workspace: Workspace) -> dict[str, object]:
    """The settings that shape a plan, as they are written.

    How the workspace is served, and its feeds, are the real shop's from the start.
    """
    written = {key.replace("-", "_"): value for key, value in read_toml(workspace.config).items()}
    return {key: value for key, value in written.items() if key in KEYS and KEYS[key].metadata["group"] in PLANNING}


def note_before_sample(ledger: Ledger) -> None:
    if not ledger.fact(BEFORE_SAMPLE):
        tables = {table: ledger.execute(f"SELECT * FROM {table}").fetchall() for table in _tables(ledger)}
        ledger.set_fact(BEFORE_SAMPLE, {"tables": tables, "settings": _planning_settings(ledger.workspace)})


def _restore_settings(workspace: Workspace, written: dict[str, object]) -> None:
    now = _planning_settings(workspace)
    before, after = (Settings().changed(each) for each in (written, now))
    changed = {
        KEYS[key].name for key in (*written, *now) if getattr(before, KEYS[key].name) != getattr(after, KEYS[key].name)
    }
    write_settings(workspace, before, changed)


def remove_sample(workspace: Workspace) -> None:
    """Take it out, with all that was typed or made while it was there. If cut short, this can be done again."""
    with writing(workspace) as ledger:
        if not (samples := [file for file in sales_files(workspace) if file.sample]):
            return
        before = ledger.fact(BEFORE_SAMPLE) or {"tables": {}}  # a sample of an earlier release has no such note
        for name in folders.run_names(workspace):
            folders.remove(workspace, name)
        folders.forget_latest(workspace)
        for table in _tables(ledger):
            ledger.execute(f"DELETE FROM {table}")
            for row in before["tables"].get(table, ()):
                columns = [column for _, column, *_ in ledger.execute(f"PRAGMA table_info({table})")][: len(row)]
                ledger.execute(f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(row))})", row)
        ledger.database.executemany("DELETE FROM sales_files WHERE sha256 = ?", [[file.sha256] for file in samples])
        if "settings" in before:
            _restore_settings(workspace, before["settings"])
        ledger.look_again()
        if ledger.settings.items in (None, workspace.items):
            write_sheet(ledger, [])
        write_index(ledger)
        for path in (workspace.catalogue, *(workspace.sales / file.stored for file in samples)):
            path.unlink(missing_ok=True)

"""Making a workspace."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.workspace.clock import machine_zone
from flows.workspace.config import commented, write_settings
from flows.workspace.folder import Workspace, write_whole
from flows.workspace.ledger.database import transaction
from flows.workspace.ledger.items import workbook
from flows.workspace.sales.files import write_index
from flows.workspace.upgrade import upgrade
from flows.workspace.week.orders import editing

FIRST_TOP_UP_ITEMS = 5  # a list that one person can work through at each round


def _new_ledger(workspace: Workspace) -> None:
    (scratch := workspace.private / "new-ledger.sqlite").unlink(missing_ok=True)
    with transaction(workspace, scratch, can_write=True, is_new=True):
        pass
    scratch.replace(workspace.ledger)


def create(root: Path, settings: Settings | None = None, names: Collection[str] = ()) -> Workspace:
    """Make what the folder lacks, overwriting nothing, and write the named settings to its sellby.toml.

    A lost ledger is made again from what is left: the sales files, the items sheet and the runs.
    """
    workspace, settings, names = Workspace(root), settings or Settings(), set(names)
    was_workspace = workspace.index.exists() or (workspace.exists and any(workspace.sales.glob("*")))
    if not workspace.config.exists():
        settings = replace(settings, timezone=settings.timezone or machine_zone())
        names |= {"timezone", "cron", "top_up_items"}
        if settings.top_up_items is None:
            settings = replace(settings, top_up_items=FIRST_TOP_UP_ITEMS)
    try:
        for folder in (workspace.sales, workspace.runs):
            folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(
            "{filename}: {strerror}. Choose another folder for the workspace.",
            filename=error.filename,
            strerror=error.strerror,
        ) from None
    with workspace.lock("edit"):
        if not workspace.config.exists():
            write_whole(workspace.config, commented().encode())
        if workspace.settings().items in (None, workspace.items):
            if not workspace.items.exists() and not workspace.ledger.exists():  # else it is written from that
                write_whole(workspace.items, workbook({}, []))
            settings, names = replace(settings, items=workspace.items.name), names | {"items"}
        write_settings(workspace, settings, names)
        if not workspace.ledger.exists() and was_workspace:
            upgrade(workspace, despite_loss=True)
        elif not workspace.ledger.exists():
            _new_ledger(workspace)
        with editing(workspace) as ledger:
            write_index(ledger)
    workspace.inbox.mkdir(exist_ok=True)
    return workspace

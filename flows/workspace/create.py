"""Making a workspace."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.workspace.config import commented, save_settings
from flows.workspace.folder import Workspace, machine_zone, write_whole
from flows.workspace.items import workbook
from flows.workspace.sales_index import sales_files, write_index

FIRST_TOP_UP_ITEMS = 5  # a list that one person can work through at each round


def create(root: Path, settings: Settings | None = None, names: Collection[str] = ()) -> Workspace:
    """Make what the folder lacks, overwriting nothing, and write the named settings to its sellby.toml."""
    workspace, settings, names = Workspace(root), settings or Settings(), set(names)
    served_before = workspace.exists
    if not workspace.config.exists():
        settings = replace(settings, timezone=settings.timezone or machine_zone())
        names |= {"timezone", "cron", "top_up_items"}
        if settings.top_up_items is None:
            settings = replace(settings, top_up_items=FIRST_TOP_UP_ITEMS)
    try:
        for folder in (workspace.sales, workspace.runs):
            folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{error.filename}: {error.strerror}. Choose another folder for the workspace.") from None
    with workspace.lock("edit"):
        if served_before and any(workspace.sales.iterdir()):
            sales_files(workspace)  # a lost index is reported, not replaced by an empty one
        elif not workspace.index.exists():
            write_index(workspace, [])
        if not workspace.config.exists():
            write_whole(workspace.config, commented().encode())
        if workspace.settings().items in (None, workspace.items):
            if not workspace.items.exists():
                write_whole(workspace.items, workbook({}, []))
            settings, names = replace(settings, items=workspace.items.name), names | {"items"}
        save_settings(workspace, settings, names)
    workspace.inbox.mkdir(exist_ok=True)
    return workspace

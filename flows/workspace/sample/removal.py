"""Taking the sample out again, with all that was made from it."""

from flows.text.names import name_key
from flows.workspace import runs
from flows.workspace.entries.database import writing
from flows.workspace.folder import Workspace
from flows.workspace.items import current_rows, write_rows
from flows.workspace.sales_index import sales_files, write_index

SHOPS = ("Sample High Street", "Sample Station")


def remove_sample(workspace: Workspace) -> None:
    """The caller holds the edit lock. What was typed for all shops stays. If cut short, it can be done again."""
    files = sales_files(workspace)
    if not any(file.sample for file in files):
        return
    for name in runs.run_names(workspace):
        runs.remove(workspace, name)
    runs.forget_latest(workspace)
    for path in (workspace.recommended, workspace.ordered, workspace.outcomes, workspace.savings):
        path.unlink(missing_ok=True)
    workspace.catalogue.unlink(missing_ok=True)
    with writing(workspace) as database:
        for table in ("changes", "rounds", "closings", "calendar", "preorders"):
            database.execute(f"DELETE FROM {table} WHERE store IN (?, ?)", SHOPS)
    rows = current_rows(workspace.settings())
    write_rows(workspace, {key: row for key, row in rows.items() if key[0] not in map(name_key, SHOPS)}, [])
    write_index(workspace, [file for file in files if not file.sample])
    for file in files:
        if file.sample:
            (workspace.sales / file.stored).unlink(missing_ok=True)

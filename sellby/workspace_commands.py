"""The commands that make, fill and serve a workspace."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from shlex import join, quote
from typing import Any

from flows.ingest.problems import NeedsOption
from flows.reports.words import columns
from flows.terms.settings import SHEETS
from flows.text.errors import InputError
from flows.text.messages import joined
from flows.text.phrases import counted, printable, quoted
from flows.text.stored import to_record
from flows.workspace.clock import now_in
from flows.workspace.folder import Workspace
from flows.workspace.sales import files as kept
from sellby.commands import flags_of, print_json, settings_of
from sellby.terminal import command_to_paste, tell, warn

IMPORTED = {
    "stock": "what came, was left or was thrown away",
    "calendar": "closures, promotions and events",
    "preorders": "pre-orders and standing orders",
    "recipes": "each item's ingredients",
    "changes": "quantities in place of those recommended",
    "items": "costs and other terms",
    "suppliers": "suppliers' terms",
    "supply": "the most that can be had of an item on a day",
}


def _own_options(arguments: Namespace) -> dict[str, Any]:
    """The flags that say how to read a file, as they are remembered."""
    checked = settings_of(arguments)
    own = {key: getattr(checked, key) for key in flags_of(arguments) if key in kept.OWN_OPTIONS}
    return {key: list(value) if isinstance(value, tuple) else value for key, value in own.items()}


def _files_in(paths: list[Path]) -> list[Path]:
    files = []
    for path in paths:
        if path.is_dir():
            files += sorted(each for each in path.iterdir() if each.is_file() and not each.name.startswith((".", "~$")))
        elif path.is_file():
            files.append(path)
        else:
            raise InputError("{path} is not a file or folder. Check the path.", path=path)
    return files


def _set_aside(workspace: Workspace, file: kept.SalesFile, restore: list[str]) -> str:
    """The file's open questions, with the sample values that its stored reason leaves out."""
    from flows.workspace.sales.admission import admit

    try:
        admit(workspace, file, workspace.settings(), file.options)
    except NeedsOption as error:
        if error.remedy:
            return f"{error}\nThe file is set aside. {command_to_paste(restore, error.remedy)}"
        file = replace(file, reason=error.message)
    except InputError:
        pass
    return f"{file.reason} The file is set aside; `{join(['sellby', *restore])}` reads it again with the flags you add."


def _keep(workspace: Workspace, paths: list[Path], arguments: Namespace) -> None:
    """Keep every file and any items sheet, and only then raise InputError if a file could not be used."""
    from flows.workspace.ledger.items import import_sheet
    from flows.workspace.sales.catalogue import current_catalogue, has_new_names
    from flows.workspace.sales.inbox import fate
    from flows.workspace.sales.intake import keep
    from flows.workspace.week.orders import editing

    settings, faults, sheet = workspace.settings(), [], flags_of(arguments).get("items")
    has_news = False
    stock = _files_in([Path(each) for each in flags_of(arguments).get("stock", ())])
    for path in (*paths, *stock):
        kind = kept.STOCK if path in stock and path not in paths else kept.SALES
        try:
            stream = path.open("rb")
        except OSError as error:
            faults.append(f"{path}: {error.strerror}. Check its permissions.")
            continue
        with stream:
            file, new = keep(workspace, stream, path.name, settings, _own_options(arguments), kind)
        if file.state == kept.SET_ASIDE:
            faults.append(_set_aside(workspace, file, ["restore", str(arguments.folder), file.id]))
        else:
            print(printable(f"{path.name}: {fate(file, new)}"))
            has_news = has_news or has_new_names(workspace, file)
    catalogue = current_catalogue(workspace) if sheet or has_news else None  # which lists them in items.xlsx
    if sheet and catalogue:
        with editing(workspace) as ledger:
            warn(import_sheet(ledger, Path(sheet), Path(sheet).name, catalogue.sold)[1])
    if faults:
        raise InputError(joined(faults, "\n"))


def init(arguments: Namespace) -> None:
    from flows.workspace.create import create
    from flows.workspace.upgrade import is_lost

    settings, flags, paths = settings_of(arguments), flags_of(arguments), _files_in(arguments.sales)
    if "items" in flags and not paths:
        raise InputError(
            "--items needs sales to match its rows with. Name a sales file too, or upload the sheet later."
        )
    for name in SHEETS:
        if name != "items" and (sheet := getattr(settings, name)):  # that one is copied in
            settings = settings.changed({name: sheet.resolve()})
    # How to read the files named is remembered with them, since another till's may follow.
    names = set(flags) - {"items", "stock", *(set(kept.OWN_OPTIONS) - {"overlap"} if paths else ())}
    existed, was_lost = (before := Workspace(arguments.folder)).exists, is_lost(before)
    workspace = create(arguments.folder, settings, names)
    if was_lost:
        warn([f"{workspace.ledger.name} was missing, and has been made again without what was typed on the pages."])
    print(f"{arguments.folder} is a workspace already." if existed else f"Made the workspace {arguments.folder}.")
    _keep(workspace, paths, arguments)
    folder = quote(str(arguments.folder))
    print(
        f"Next: `sellby serve {folder}`, and carry on in the browser.\n"
        f"Or put sales in inbox/ and costs in items.xlsx, then run `sellby plan {folder}`."
    )


def add(arguments: Namespace) -> None:
    if not arguments.sales and "stock" not in flags_of(arguments):
        raise InputError("There is nothing to add. Name a sales file, or {pass --stock} with a stock record.")
    _keep(Workspace.open(arguments.folder), _files_in(arguments.sales), arguments)


def files(arguments: Namespace) -> None:
    every = kept.sales_files(Workspace.open(arguments.folder))
    if arguments.json:
        print_json([{"id": file.id} | to_record(file) for file in every])
        return
    rows = [["Id", "Name", "Added", "State", "Sales"]]
    for file in every:
        span = f"{file.first_day} to {file.last_day}" if file.first_day else ""
        if span and file.kind == kept.STOCK:
            span = f"none: a stock record, {span}"
        rows.append([file.id, file.name, file.added[:10], file.state, str(file.reason or span)])
    print(columns(rows, left=range(5)) if every else "No sales files yet.")


def export(arguments: Namespace) -> None:
    from flows.reports.files import check_folder, staged, write_csv
    from flows.workspace.sheets.exporting import ENTRIES, RECORDS, exported
    from flows.workspace.week.orders import viewing

    workspace, out = Workspace.open(arguments.folder), arguments.out
    check_folder(out)
    with viewing(workspace) as ledger:
        every = {name: exported(ledger, name) for name in (*ENTRIES, *RECORDS)}
    # An empty sheet is written only over an earlier export's, which would otherwise pass for current.
    tables = {
        name: table for name, table in every.items() if table.rows or name in RECORDS or (out / f"{name}.csv").exists()
    }
    with staged(out) as folder:
        for name, table in tables.items():
            write_csv(folder / f"{name}.csv", table)
    if not any(every[name].rows for name in ENTRIES):
        print("Nothing has been typed on the pages yet.")
    print("\n".join(f"{out / name}.csv: {counted(len(table.rows), 'row')}" for name, table in tables.items()))


def import_(arguments: Namespace) -> None:
    from flows.workspace.sheets.importing import import_sheets

    workspace = Workspace.open(arguments.folder)
    if not (paths := {name: path for name in IMPORTED if (path := getattr(arguments, name))}):
        raise InputError(
            "There is nothing to import. Name a sheet with any of {imported}.",
            imported=", ".join(f"--{name}" for name in IMPORTED),
        )
    try:
        new, warnings = import_sheets(workspace, paths)
    except InputError as error:
        raise InputError("{error} Nothing was imported.", error=error) from None
    warn(warnings)
    for name, count in new.items():
        print(
            printable(f"{paths[name].name}: {counted(count, 'new entry', 'new entries') if count else 'nothing new'}.")
        )


def rename(arguments: Namespace) -> None:
    from flows.workspace import renaming

    old, new = arguments.store or arguments.item
    new = renaming.rename(Workspace.open(arguments.folder), "store" if arguments.store else "item", old, new)
    was = quoted(old) if old else "The store that had no name"
    print(
        printable(
            f"{was} is now {quoted(new)}, with all its sales and entries. Files that use the old name still count."
        )
    )


def feeds(arguments: Namespace) -> None:
    from flows.workspace.feeds.fetching import try_feed

    workspace, faults = Workspace.open(arguments.folder), []
    settings = workspace.settings()
    for feed in settings.feed:
        try:
            print(printable(f"{feed.name}: {try_feed(workspace, feed, settings)}"))
        except InputError as error:
            faults.append(f"{feed.name}: {error}")
    if faults:
        raise InputError(joined(faults, "\n"))
    if not settings.feed:
        print("There are no feeds. Add one on the Settings page, or as a [[feed]] table in sellby.toml.")


def backup(arguments: Namespace) -> None:
    from flows.workspace.backup import back_up, sheets_elsewhere

    workspace, out = Workspace.open(arguments.folder), arguments.out or Path()
    if out.is_dir() or not out.suffix:
        out /= f"{workspace.root.name}-{now_in(None):%Y-%m-%d_%H%M%S}.zip"
    count = back_up(workspace, out, lambda progress: tell(f"... {progress}"))
    warn(f"{path} is outside the workspace, so it is not in the backup." for path in sheets_elsewhere(workspace))
    print(f"{out} holds {counted(count, 'file')}. The way back is `sellby recover {quote(str(out))} FOLDER`.")


def recover(arguments: Namespace) -> None:
    from flows.workspace import backup

    workspace = backup.recover(arguments.backup, arguments.folder)
    held = counted(len(kept.sales_files(workspace)), "sales file")
    print(f"{arguments.folder} is a workspace again, with {held}. Next: `sellby serve {quote(str(arguments.folder))}`.")


def withdraw(arguments: Namespace) -> None:
    file = kept.withdraw(Workspace.open(arguments.folder), arguments.file)
    print(f"{file.name} is withdrawn, and the next run leaves it out. `sellby restore` brings it back.")


def restore(arguments: Namespace) -> None:
    from flows.workspace.sales.intake import use

    workspace, given = Workspace.open(arguments.folder), _own_options(arguments)
    options = kept.find(workspace, arguments.file).options
    if "column" in given:
        given["column"] = options.get("column", {}) | given["column"]
    if "store" in given:  # an earlier answer was about the other shop's files
        options = {
            key: value
            for key, value in options.items()
            if key != "overlap" or options.get("store") == given["store"] or value == "add"
        }
    file = use(workspace, arguments.file, workspace.settings(), options | given)
    print(f"{file.name} is in use: {counted(file.rows, 'row')}, {file.first_day} to {file.last_day}.")
    if file.removes:
        print(printable(f"It removed what it lacks: {file.removes}."))


def serve(arguments: Namespace) -> None:
    workspace = Workspace.open(arguments.folder)
    settings = settings_of(arguments, workspace.settings())

    from sellby.web.serving import serve_workspace

    serve_workspace(workspace, settings, tell)

"""Renaming a store or an item. Entries are tied to ids, so only the name changes, and the old one still means it."""

import difflib
from contextlib import suppress

from flows.text.errors import InputError
from flows.text.messages import say
from flows.text.names import tidy_name
from flows.workspace.folder import Workspace
from flows.workspace.ledger.items import current_rows, write_sheet
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.ledger.names import Kind, Names
from flows.workspace.sales.catalogue import current_catalogue
from flows.workspace.week.orders import editing


def _id(names: Names, name: str) -> int:
    if (id := names.find(name)) is None:
        known = sorted(names.by_id[each] for each in names.with_sales)
        near = difflib.get_close_matches(name, known, 1)
        hint = (
            say("Did you mean {near:quoted}?", near=near[0])
            if near
            else say("Use one of {known:listed}.", known=known)
            if known
            else say("Add sales first.")
        )
        raise InputError("There is no {kind} {name:quoted}. {hint}", kind=names.kind, name=name, hint=hint)
    return id


def rename_in(ledger: Ledger, kind: Kind, old: str, new: str, *, keep_old: bool = True) -> str:
    """Rename a store or an item.

    Gives the new name. The store that has no name is "", and an item that the till has renamed is what it became.
    """
    names = ledger.stores if kind == "store" else ledger.items
    id = _id(names, ledger.renamed.get(names.current(old), old) if kind == "item" else old)
    if not (new := tidy_name(new)):
        raise InputError("The {kind}'s new name is empty. Give it one.", kind=kind)
    if (old := names.by_id[id]) != new:
        names.rename(id, new, keep_old=keep_old)
        ledger.look_again()
        ledger.note("name", old, new, *((new, None) if kind == "store" else (None, new)))
    return new


def show_new_names(workspace: Workspace) -> None:
    """Write items.xlsx again. Until that succeeds, its old names still mean the same."""
    with suppress(InputError):
        catalogue = current_catalogue(workspace)
        with editing(workspace) as ledger:
            if ledger.settings.items == workspace.items:
                current_rows(ledger)
                write_sheet(ledger, catalogue.sold if catalogue else [])


def rename(workspace: Workspace, kind: Kind, old: str, new: str) -> str:
    """Rename a store or an item, with all its sales and entries. Gives the new name."""
    current_catalogue(workspace)  # so that every name in the sales has its id
    with editing(workspace) as ledger:
        new = rename_in(ledger, kind, old, new)
    show_new_names(workspace)
    return new

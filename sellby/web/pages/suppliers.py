"""Suppliers: their terms, and the mail server that sends their orders."""

import os
from collections import Counter
from dataclasses import replace
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response

from flows.terms.cycles import WEEKDAYS
from flows.terms.settings import KEYS, load
from flows.terms.suppliers import TERMS, Supplier
from flows.text.errors import InputError
from flows.text.messages import message_of, say
from flows.text.names import name_key, natural_key
from flows.workspace.config import save_settings
from flows.workspace.day.mailing import can_send, check_server
from flows.workspace.folder import ENVIRONMENT
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.ledger.suppliers import save_supplier
from flows.workspace.week.orders import editing, viewing
from sellby.web.forms import Edits, Posted, typed_name, typed_number
from sellby.web.rendering import go, page
from sellby.web.shop import Shop, ThisShop

DAYS = ("order_days", "delivery_days")  # the terms that are ticked
NUMBERS = ("lead_days", "min_value", "delivery_cost")
MAIL = ("order_name", "mail_from", "mail_server", "mail_user")
router = APIRouter(prefix="/suppliers")


def _stores(ledger: Ledger) -> list[str]:
    return sorted((ledger.stores.by_id[id] for id in ledger.stores.with_sales), key=natural_key)


def _listing(request: Request, shop: Shop, edits: Edits | None = None) -> Response:
    is_stale = shop.is_outdated
    with viewing(shop.workspace) as ledger:
        names, faults = sorted(ledger.terms.supplier_names.values(), key=natural_key), []
        try:
            ledger.sheet_suppliers()
        except InputError as error:
            faults.append(error.message)
        named = {
            (name_key(str(row.cells["supplier"])), row.key[1]) for row in ledger.sheet.rows if row.cells.get("supplier")
        }
        items, rows = Counter(supplier for supplier, _ in named), ledger.suppliers.rows.values()
        return page(
            request,
            "suppliers.html",
            422 if edits else 200,
            suppliers=[(ledger.terms.terms_with("", name), items[name_key(name)]) for name in names],
            own_terms={
                name: [row for row in rows if row.store and row.stated and row.key[1] == name_key(name)]
                for name in names
            },
            settings=ledger.settings,
            can_send=can_send(ledger.settings),
            faults=faults,
            is_stale=is_stale,
            typed=edits.typed if edits else {},
            errors=edits.errors if edits else {},
        )


@router.get("")
def listing(request: Request, shop: ThisShop) -> Response:
    return _listing(request, shop)


def _asked(request: Request, ledger: Ledger, name: str) -> Supplier:
    """The row that an address names, as it is stored: for all stores, or with `only` for one."""
    only = request.query_params.get("only")
    store = ledger.stores.current(only) if only else None
    if store and store not in _stores(ledger):
        raise HTTPException(404)
    row = Supplier(ledger.terms.supplier_names.get(name_key(name), name), store)
    return replace(ledger.suppliers.rows.get(row.key, row), name=row.name)


def _one(request: Request, ledger: Ledger, supplier: Supplier, edits: Edits | None = None) -> Response:
    key = supplier.key[1]
    items = {row.item for row in ledger.sheet.rows if name_key(str(row.cells.get("supplier") or "")) == key and key}
    return page(
        request,
        "supplier.html",
        422 if edits else 200,
        supplier=supplier,
        is_new="name" not in request.query_params,
        stores=_stores(ledger),
        items=sorted(items, key=natural_key),
        weekdays=WEEKDAYS,
        typed=edits.typed if edits else {},
        errors=edits.errors if edits else {},
    )


@router.get("/edit")
def one(request: Request, shop: ThisShop) -> Response:
    with viewing(shop.workspace) as ledger:
        return _one(request, ledger, _asked(request, ledger, request.query_params.get("name", "")))


def _typed_term(term: str, text: str) -> object:
    value = typed_number(text) if term in NUMBERS else text or None
    try:
        return None if value is None else TERMS[term](value)
    except ValueError as error:
        raise ValueError(say("This {fault}.", fault=error)) from None


@router.post("/edit")
def save(request: Request, shop: ThisShop, form: Posted) -> Response:
    edits, name = Edits(form), request.query_params.get("name", "")
    typed = edits.typed
    for term in (term for term in DAYS if f"was-{term}" in typed):
        typed[term] = ", ".join(day[:3] for day in WEEKDAYS if f"{term}-{day}" in typed)
    with editing(shop.workspace) as ledger:
        with edits.checking("name"):
            if not (name := typed_name(name or typed.get("name", ""))):
                raise ValueError(say("Type the supplier's name."))
        before = supplier = _asked(request, ledger, name)
        for term in (term for term in TERMS if edits.is_new(term, before.cells.get(term, ""))):
            with edits.checking(term):
                supplier = replace(supplier, **{term: _typed_term(term, typed[term])})  # type: ignore[arg-type]
        if edits.errors:
            return _one(request, ledger, before, edits)
        save_supplier(ledger, supplier)
    return go("/suppliers", done="saved")


@router.post("/mail")
def save_mail(request: Request, shop: ThisShop, form: Posted) -> Response:
    """The password is never shown, and is not sent to another server or user than it was typed for."""
    edits, workspace = Edits(form), shop.workspace
    typed, password = edits.typed, str(form.get("mail_password", ""))
    typed.pop("mail_password", None)
    with workspace.lock("edit"), editing(workspace) as ledger:
        settings = before = load(workspace.config)
        names = [name for name in MAIL if edits.is_new(name, getattr(before, name) or "")]
        for name in names:
            try:
                value: Any = KEYS[name].metadata["parse"](typed[name]) if typed[name] else None
                settings = replace(settings, **{name: value})
            except ValueError as error:
                edits.errors[name] = say("This {fault}.", fault=error)
        if bool(settings.mail_server) != bool(settings.mail_from) and not edits.errors:
            edits.errors["mail_server" if settings.mail_from else "mail_from"] = say("This is needed too.")
        if "mail_server" in names and settings.mail_server and os.environ.get(variable := ENVIRONMENT["mail_password"]):
            edits.errors["mail_server"] = say(
                "{variable} holds the password, so change the server in sellby.toml.", variable=variable
            )
        if password or "mail_server" in names:
            settings, names = replace(settings, mail_password=password or None), [*names, "mail_password"]
        if password and edits.errors:
            edits.errors["mail_password"] = say("This is never shown again, so type it once more.")
        if names and not edits.errors:
            save_settings(ledger, settings, names)
    if not edits.errors and can_send(settings):
        try:
            check_server(workspace.settings())
        except InputError as error:
            edits.errors["mail"] = say("It was saved, but does not work. {fault}", fault=message_of(error))
    return (
        _listing(request, shop, edits)
        if edits.errors
        else go("/suppliers", "mail", mail="works" if can_send(settings) else "saved")
    )

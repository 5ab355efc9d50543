"""The settings page, and the entries as sheets."""

import os
from contextlib import suppress
from dataclasses import replace

from fastapi import APIRouter, HTTPException, Request, Response

from flows.terms.settings import Settings, load
from flows.text.errors import InputError
from flows.text.messages import say
from flows.workspace.config import save_settings
from flows.workspace.feeds.fetching import silence
from flows.workspace.folder import ENVIRONMENT
from flows.workspace.renaming import rename
from flows.workspace.runs.notices import check_targets
from flows.workspace.sales.catalogue import Catalogue
from flows.workspace.sheets.exporting import ENTRIES, RECORDS, exported
from flows.workspace.week.orders import editing, viewing
from sellby.web.forms import Edits, Posted, name_in, typed_name
from sellby.web.pages.runs import schedule_facts
from sellby.web.rendering import csv_attachment, go, page
from sellby.web.setting_fields import changed_settings, check_settings, shown_fields
from sellby.web.shop import Shop, ThisShop

GROUPS = {
    "Your shop": ("country", "region", "currency", "timezone", "day_starts", "empty_days", "sell_outs"),
    "Costs for all items": ("share", "price", "typical_price", "order_cost", "round_cost", "salvage", "shortage_cost"),
    "Baking and top-ups": (
        "again",
        "periods",
        "min_order",
        "top_up_items",
        "lead_time",
        "cycle",
        "case_pack",
        "capacity",
    ),
    "Ordering ahead": ("days", "lead_days", "shelf_life", "delivery_days", "budget", "space"),
    "The nightly plan": ("cron", "keep_runs"),
}
NAMES = [name for names in GROUPS.values() for name in names]
router = APIRouter()


def _groups(shop: Shop) -> dict[str, list[str]]:
    """The fields to show. A cycle is a second idea of shelf life, so only a shop that has set one is shown it."""
    has_cycle = shop.settings().cycle != "day"
    return {title: [name for name in names if name != "cycle" or has_cycle] for title, names in GROUPS.items()}


def _catalogue(shop: Shop) -> Catalogue | None:
    with suppress(InputError):  # the sales cannot be read, and a setting may be the way out
        return shop.catalogue()
    return None


def _page(request: Request, shop: Shop, edits: Edits | None = None) -> Response:
    settings, catalogue = shop.settings(), _catalogue(shop)
    return page(
        request,
        "settings.html",
        422 if edits else 200,
        groups=_groups(shop),
        stores=catalogue.stores if catalogue else [],
        fields=shown_fields(NAMES, settings, edits),
        feeds=[(feed, silence(shop.workspace, feed, shop.today())) for feed in settings.feed],
        targets=len(settings.notify),
        from_environment=[name for name in ENVIRONMENT.values() if os.environ.get(name) and "PASSWORD" not in name],
        typed=edits.typed if edits else {},
        errors=edits.errors if edits else {},
        **schedule_facts(shop),
    )


@router.get("/settings")
def show(request: Request, shop: ThisShop) -> Response:
    return _page(request, shop)


def _with_targets(settings: Settings, stored: tuple[str, ...], edits: Edits) -> Settings:
    """The settings, with the notice URLs as they were edited.

    They hold passwords, so they can be added and removed, but never read.
    """
    added = tuple(filter(None, [edits.typed.pop("notify", "")]))
    with edits.checking("notify"):
        check_targets(added)
    if added and edits.errors:
        edits.errors.setdefault("notify", say("It holds a password, so it is not shown again. Type it once more."))
    return replace(settings, notify=(*(() if "no-notices" in edits.typed else stored), *added))


@router.post("/settings")
def save(request: Request, shop: ThisShop, form: Posted) -> Response:
    edits, workspace, catalogue = Edits(form), shop.workspace, _catalogue(shop)
    with workspace.lock("edit"), editing(workspace) as ledger:
        settings, names = changed_settings(NAMES, ledger.settings, edits)
        check_settings(ledger, catalogue.sold if catalogue else [], settings, names, edits)
        if edits.typed.get("notify") or "no-notices" in edits.typed:
            settings, names = _with_targets(settings, load(workspace.config).notify, edits), [*names, "notify"]
        if names and not edits.errors:
            save_settings(ledger, settings, names)
    return _page(request, shop, edits) if edits.errors else go("/settings", done="saved")


@router.post("/stores")
def rename_stores(request: Request, shop: ThisShop, form: Posted) -> Response:
    """Each field is named for the shop that it renames."""
    edits = Edits(form)
    for field in [name for name in edits.typed if name.startswith("store-")]:
        if edits.typed[field] != edits.typed.get(f"was-{field}"):
            with edits.checking(field):
                rename(shop.workspace, "store", name_in(field.removeprefix("store-")), typed_name(edits.typed[field]))
    return _page(request, shop, edits) if edits.errors else go("/settings", "shops", done="saved")


@router.get("/export/{name}.csv")
def export(shop: ThisShop, name: str) -> Response:
    if name not in (*ENTRIES, *RECORDS):
        raise HTTPException(404)
    with viewing(shop.workspace) as ledger:
        return csv_attachment(exported(ledger, name), f"{name}.csv")

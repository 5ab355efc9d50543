"""The costs page: one share of the price for everything, a cost for each item, or a sheet of them."""

import shutil
import tempfile
from pathlib import Path

from fastapi import APIRouter, Request, Response

from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.text.messages import say
from flows.text.names import name_key
from flows.text.wording import SETTINGS_FILE
from flows.workspace.config import save_settings
from flows.workspace.ledger.items import Sold, current_rows, import_sheet, laid_over, save_rows, workbook
from flows.workspace.ledger.terms import Rows, rows_of
from flows.workspace.sales.intake import shown_name
from flows.workspace.week.orders import editing
from sellby.web.forms import Edits, Posted, as_typed, field_of, typed_number, uploads
from sellby.web.rendering import attachment, go, page, paged
from sellby.web.setting_fields import changed_settings, check_settings, shown_fields
from sellby.web.shop import Shop, ThisShop

PER_PAGE = 50
FOR_ALL = ("share", "order_cost", "cycle", "price")
router = APIRouter(prefix="/costs")


def _page(request: Request, shop: Shop, status: int = 200, edits: Edits | None = None, **values: object) -> Response:
    if (catalogue := shop.catalogue()) is None:
        return page(request, "costs.html", status, costing=None)
    settings, costing, query = shop.settings(), shop.costing(catalogue), request.query_params
    rows, wanted = rows_of(shop.sheet()), name_key(query.get("find", ""))
    by_store = {item for (store, item), row in rows.items() if store and (row.get("cost") or row.get("price"))}
    found = [
        item
        for item in costing.sold
        if wanted in name_key(item.name) and (not query.get("missing") or item.name in costing.faults)
    ]
    shown, number, pages = paged(len(found), PER_PAGE, query.get("page"))
    items = []
    for item in found[shown]:
        row = rows.get(("", name_key(item.name)), {})
        price = next(
            (
                each
                for each in (row.get("price"), settings.price, item.price, settings.typical_price)
                if each is not None
            ),
            None,
        )
        share = row.get("cost_ratio", None) or settings.cost_ratio
        usual = share * price if isinstance(share, float) and isinstance(price, float) else settings.cost
        items.append(
            {
                "sold": item,
                "by_store": name_key(item.name) in by_store,
                "own": {column: as_typed(row.get(column)) for column in ("price", "cost")},
                "usual": {
                    "price": as_typed(settings.price or item.price or settings.typical_price),
                    "cost": as_typed(usual and round(usual, 4)),
                },
            }
        )
    shared = {"fields": shown_fields(FOR_ALL, settings, edits), "settings": settings, "imported": None}
    shared["other_sheet"] = settings.items not in (None, shop.workspace.items)
    if edits:
        shared |= {"typed": edits.typed, "errors": edits.errors}
    return page(
        request, "costs.html", status, costing=costing, items=items, number=number, pages=pages, **shared | values
    )


def _sold(shop: Shop) -> list[Sold]:
    if (catalogue := shop.catalogue()) is None:
        raise InputError("There are no sales yet, and the items come from those. Upload a sales file.")
    return catalogue.sold


@router.get("")
def costs(request: Request, shop: ThisShop) -> Response:
    return _page(request, shop)


def _own_costs(sold: list[Sold], rows: Rows, settings: Settings, edits: Edits) -> Rows:
    changes: Rows = {}
    for item in sold:
        key, field = ("", name_key(item.name)), field_of(item.name)
        row, changed = rows.get(key, {}), {}
        for column in ("price", "cost"):
            if edits.is_new(name := f"{column}-{field}", as_typed(row.get(column))):
                with edits.checking(name):
                    changed[column] = typed_number(edits.typed[name])
        if changed:
            own = row | changed
            price, cost = own.get("price") or settings.price or item.price, own.get("cost")
            if own.get("price") == 0:
                edits.errors[f"price-{field}"] = say("A price must be above 0.")
            elif isinstance(cost, float) and isinstance(price, float) and not 0 < cost < price:
                fault = say("The cost must be above 0 and below the price, {price}.", price=as_typed(price))
                edits.errors.setdefault(f"cost-{field}", fault)
            changes[key] = {"item": item.name, **changed}
    return changes


@router.post("")
@router.post("/items")
def save(request: Request, shop: ThisShop, form: Posted) -> Response:
    """Save the costs. Whichever button is pressed, the whole page is saved."""
    workspace, catalogue = shop.workspace, shop.catalogue()
    sold = catalogue.sold if catalogue else []
    with workspace.lock("edit"), editing(workspace) as ledger:
        edits = Edits(form, ledger)
        settings, names = changed_settings(FOR_ALL, ledger.settings, edits)
        changes = _own_costs(sold, rows := current_rows(ledger), settings, edits)
        if changes and not edits.errors:
            with edits.checking("form"):
                save_rows(ledger, laid_over(rows, changes), sold, settings)
        elif names:
            check_settings(ledger, sold, settings, names, edits)
        if names and not edits.errors:
            save_settings(ledger, settings, names)
    if edits.errors:
        return _page(request, shop, 422, edits)
    asked = edits.typed if "find" in edits.typed else request.query_params
    same_list = all(asked.get(key, "") == request.query_params.get(key, "") for key in ("find", "missing"))
    number = edits.typed.get("page") or (same_list and request.query_params.get("page"))
    done = (names or changes or same_list) and "saved"
    return go(
        "/costs",
        "" if same_list else "items",
        find=asked.get("find"),
        missing=asked.get("missing"),
        page=number,
        done=done,
    )


@router.get("/items.xlsx")
def download(shop: ThisShop) -> Response:
    return attachment(workbook(rows_of(shop.sheet()), _sold(shop)), "items.xlsx")


@router.post("/sheet")
def upload(request: Request, shop: ThisShop, form: Posted) -> Response:
    try:
        if not (sheets := uploads(form, "sheet")):
            raise InputError("Choose a file first.")
        with tempfile.NamedTemporaryFile(prefix="sheet-") as copy:
            shutil.copyfileobj(sheets[0].file, copy)
            copy.flush()
            name = shown_name(sheets[0].filename or "")
            sold = _sold(shop)
            with editing(shop.workspace) as ledger:
                imported = import_sheet(ledger, Path(copy.name), name, sold)
    except InputError as error:
        return _page(request, shop, 422, errors={"sheet": SETTINGS_FILE.worded(error.message)})
    return _page(request, shop, imported=imported)

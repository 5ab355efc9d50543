"""The costs page: one share of the price for everything, a cost for each item, or a sheet of them."""

import re
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Request, Response

from flows.terms.items_sheet import Cell
from flows.terms.settings import Settings
from flows.text.doors import SETTINGS_FILE
from flows.text.errors import InputError
from flows.text.names import name_key
from flows.workspace.config import save_settings
from flows.workspace.intake import shown_name
from flows.workspace.items import Rows, import_sheet, read_rows, save_rows, workbook
from flows.workspace.sales_index import sales_files
from sellby.web.pages import Posted, go, page, paged, texts, uploads
from sellby.web.shop import Shop, ThisShop

PER_PAGE = 50
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
router = APIRouter(prefix="/costs")


def typed_number(text: str) -> float | None:
    """A number as typed, with either decimal mark; None if blank. Raises ValueError with words for beside the field."""
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        raise ValueError(f"“{text}” could be read two ways. Write {text.replace(',', '')} or {text.replace(',', '.')}.")
    if text and not re.fullmatch(r"\d{1,12}([.,]\d*)?|[.,]\d+", text):
        raise ValueError(f"“{text}” is not a number of 0 or more. Write digits only, like 12 or 0.45.")
    return float(text.replace(",", ".")) if text else None


def _text(value: Cell) -> str:
    if value is None:
        return ""
    return f"{value:.10f}".rstrip("0").rstrip(".") if isinstance(value, float | int) else str(value)


def _defaults(settings: Settings) -> dict[str, str]:
    return {
        "share": _text(None if settings.cost_ratio is None else settings.cost_ratio * 100),
        "price": _text(settings.price),
        "order_cost": "; ".join(map(_text, settings.order_cost)),
        "cycle": settings.cycle,
    }


def _page(request: Request, shop: Shop, status: int = 200, **values: object) -> Response:
    if not any(file.has_sales for file in sales_files(shop.workspace)):
        return page(request, "costs.html", status, costing=None)
    settings, costing, query = shop.workspace.settings(), shop.costing(), request.query_params
    rows, wanted = read_rows(settings.items, settings.reading), name_key(query.get("find", ""))
    found = [
        item
        for item in costing.sold
        if wanted in name_key(item.name) and (not query.get("missing") or item.name in costing.faults)
    ]
    shown, number, pages = paged(len(found), PER_PAGE, query.get("page"))
    items = []
    for item in found[shown]:
        row = rows.get(("", name_key(item.name)), {})
        price = next((each for each in (row.get("price"), settings.price, item.price) if each is not None), None)
        share = row.get("cost_ratio", None) or settings.cost_ratio
        usual = share * price if isinstance(share, float) and isinstance(price, float) else settings.cost
        items.append(
            {
                "sold": item,
                "field": _field(item.name),
                "own": {column: _text(row.get(column)) for column in ("price", "cost")},
                "usual": {"price": _text(settings.price or item.price), "cost": _text(usual and round(usual, 4))},
            }
        )
    shared = {"defaults": _defaults(settings), "settings": settings, "imported": None}
    shared["other_sheet"] = settings.items not in (None, shop.workspace.items)
    return page(
        request, "costs.html", status, costing=costing, items=items, number=number, pages=pages, **shared | values
    )


def _field(item: str) -> str:
    """Names an item's fields, so that they stay its own if new sales reorder the list while the page is open."""
    return name_key(item).encode(errors="replace").hex()


@router.get("")
def costs(request: Request, shop: ThisShop) -> Response:
    return _page(request, shop)


def _default(field: str, text: str) -> dict[str, Any]:
    """The setting that a field for all items stands for."""
    if field == "cycle":
        return {"cycle": text or "day"}
    if field == "order_cost":
        return {"order_cost": [typed_number(part.strip()) or 0 for part in text.split(";")]}
    number = typed_number(text.removesuffix("%").strip() if field == "share" else text)
    if field == "price":
        if number == 0:
            raise ValueError("A price must be above 0. Leave it empty to use the prices in the sales.")
        return {"price": number}
    if number is not None and not 1 <= number < 100:
        raise ValueError("Give a percentage from 1 to under 100: if a price of 2.00 costs you 0.80, write 40.")
    return {"cost_ratio": number and round(number / 100, 10)}


@router.post("")
def save_defaults(request: Request, shop: ThisShop, form: Posted) -> Response:
    typed, errors, names = texts(form), {}, []
    with shop.workspace.lock("edit"):
        settings = shop.workspace.settings()
        for field, stored in _defaults(settings).items():
            if typed.get(field, stored) != stored:
                try:
                    ((name, value),) = _default(field, typed[field]).items()
                    change = {name: value}
                    settings = replace(settings, **change).changed(change, place=lambda key: "This")  # None clears it
                    names.append(name)
                except ValueError as error:
                    errors[field] = str(error)
        if not errors:
            save_settings(shop.workspace, settings, names)
    return _page(request, shop, 422, typed=typed, errors=errors) if errors else go("/costs", done="saved")


@router.post("/items")
def save_items(request: Request, shop: ThisShop, form: Posted) -> Response:
    typed, settings, sold = texts(form), shop.workspace.settings(), shop.sales()[1]
    rows, errors = read_rows(settings.items, settings.reading), {}
    changes: Rows = {}
    for item in sold:
        key, field = ("", name_key(item.name)), _field(item.name)
        row, changed = rows.get(key, {}), {}
        for column in ("price", "cost"):
            # Only what this user changed is saved, so that two people can work on the same page.
            text = typed.get(name := f"{column}-{field}")
            if text is not None and text != typed.get(f"was-{name}"):
                try:
                    changed[column] = typed_number(text)
                except ValueError as error:
                    errors[name] = str(error)
        if changed:
            own = row | changed
            price, cost = own.get("price") or settings.price or item.price, own.get("cost")
            if own.get("price") == 0:
                errors[f"price-{field}"] = "A price must be above 0."
            elif isinstance(cost, float) and isinstance(price, float) and not 0 < cost < price:
                errors.setdefault(f"cost-{field}", f"The cost must be above 0 and below the price, {_text(price)}.")
            changes[key] = {"item": item.name, **changed}
    if errors:
        return _page(request, shop, 422, typed=typed, errors=errors)
    if changes:
        save_rows(shop.workspace, changes, sold)
    view = {key: request.query_params.get(key) for key in ("find", "missing", "page")}
    return go("/costs", **view | {"done": "saved", "page": typed.get("page") or view["page"]})


@router.get("/items.xlsx")
def download(shop: ThisShop) -> Response:
    settings = shop.workspace.settings()
    content = workbook(read_rows(settings.items, settings.reading), shop.sales()[1])
    return Response(content, media_type=XLSX, headers={"Content-Disposition": 'attachment; filename="items.xlsx"'})


@router.post("/sheet")
def upload(request: Request, shop: ThisShop, form: Posted) -> Response:
    try:
        if not (sheets := uploads(form, "sheet")):
            raise InputError("Choose a file first.")
        with tempfile.NamedTemporaryFile(prefix="sheet-") as copy:
            shutil.copyfileobj(sheets[0].file, copy)
            copy.flush()
            name = shown_name(sheets[0].filename or "")
            imported = import_sheet(shop.workspace, Path(copy.name), name, shop.sales()[1])
    except InputError as error:
        return _page(request, shop, 422, errors={"sheet": SETTINGS_FILE.worded(str(error))})
    return _page(request, shop, imported=imported)

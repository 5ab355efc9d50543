"""The items sheet: costs and constraints by item, as planning takes them and as the user wrote them."""

import re
from collections.abc import Mapping
from contextlib import suppress

from flows.ingest.options import ReadOptions
from flows.ingest.sheets import Sheet, read_sheet
from flows.ingest.values.kinds import yes_or_no
from flows.terms.checks import SheetSource
from flows.terms.item_rows import Cell, ItemRow, ItemsSheet
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.text.messages import say
from flows.text.names import name_key

NUMBERS = {
    "price": ("selling price", "unit price", "prix", "preis", "precio"),
    "cost": ("unit cost", "cost price", "coût", "kosten", "costo", "coste"),
    "cost_ratio": (),
    "salvage": ("salvage value",),
    "shortage_cost": (),
    "case_pack": ("pack", "pack size"),
    "min_order": ("minimum order",),
    "max_orders": (),
    "capacity": (),
    "lead_time": (),
    "space": (),
    "newest_first": (),
    "holding_cost": (),
}
COLUMNS: dict[str, tuple[str, ...]] = {
    "item": ("product", "article", "item name", "artikel", "artículo", "produit", "producto"),
    "store": ("shop", "location"),
    **NUMBERS,
    **dict.fromkeys(("order_cost", "delivery_periods", "cycle", "cycle_start", "periods"), ()),
    **dict.fromkeys(("shelf_life", "delivery_days"), ()),
    "lead_days": ("lead time (days)", "lead time in days"),
    "category": (),
    "supplier": ("vendor", "fournisseur", "lieferant", "proveedor"),
    "sku": (),
    "same_as": (),
    "hide": ("hidden",),
    "notes": ("note", "comment"),
    "units_sold": (),
}
SHARES = ("newest_first", "cost_ratio")
NOT_TERMS = ("item", "store", "category", "supplier", "sku", "same_as", "hide", "notes", "units_sold")


def _order_costs(sheet: Sheet, written: str) -> list[float]:
    try:
        return [sheet.number(written)]
    except ValueError:
        separator = r"\s*;\s*|,?\s+" if re.search(r"[;\s]", written) else ","
        return [sheet.number(part) for part in re.split(separator, written.strip("[] "))]


def _settings(sheet: Sheet, place: str, cells: Mapping[str, Cell]) -> dict[str, object]:
    """The settings that a row overrides. Raises InputError for the first cell that is at fault."""
    settings: dict[str, object] = {}
    for column, cell in cells.items():
        if cell is None or column in NOT_TERMS or column not in sheet.columns:
            continue
        try:
            if column == "order_cost" and isinstance(cell, str):
                settings[column] = _order_costs(sheet, cell)
            elif column in SHARES and isinstance(cell, str) and cell.endswith("%"):
                settings[column] = sheet.number(cell.removesuffix("%")) / 100
            elif column in NUMBERS and isinstance(cell, str):
                settings[column] = sheet.number(cell)
            else:
                settings[column] = cell
        except ValueError:
            raise InputError(
                '{place}: {column} "{cell}" is not a number. Correct it.', place=place, column=column, cell=cell
            ) from None
    if yes_or_no(str(cells.get("hide") or "no")) < 0:
        raise InputError(
            '{place}: hide "{cells}" is not yes or no. Correct it, or leave it empty.', place=place, cells=cells["hide"]
        )
    if "cost" in settings:
        settings.pop("cost_ratio", None)
    if settings.get("lead_time") and "shelf_life" in settings:
        raise InputError(
            "{place}: lead_time is of top-ups, in periods. For goods that keep, name the column lead_days.", place=place
        )
    Settings().changed(settings, place=lambda key: f"{place}: {key}")
    return settings


def _cells(sheet: Sheet, column: str) -> list[Cell]:
    if column == "cycle_start":
        return list(sheet.dates(column))
    cells: list[Cell] = list(sheet.text(column))
    if column == "hide":  # in whatever language it was written
        return [cell and {0: "no", 1: "yes"}.get(yes_or_no(str(cell)), cell) for cell in cells]
    if column in (*NUMBERS, "order_cost", "units_sold", "shelf_life", "lead_days"):
        for index, written in enumerate(sheet.text(column)):
            with suppress(ValueError):
                if not (column in SHARES and (written or "").endswith("%")):
                    cells[index] = sheet.number(written or "")
    return cells


def read_items(source: "SheetSource | None", options: ReadOptions) -> ItemsSheet:
    """A row that is at fault stops no other."""
    if source is None:
        return ItemsSheet()
    sheet = read_sheet(source, known=COLUMNS, required=["item"], options=options)
    columns = {column: _cells(sheet, column) for column in (*sheet.columns, *sheet.others)}
    rows, warnings = [], [*sheet.ignored("an items sheet"), *sheet.warnings]
    for index, (number, store, item) in enumerate(
        zip(sheet.rows, sheet.text("store"), sheet.text("item"), strict=True)
    ):
        place = f"{sheet.name}, row {number}"
        if item is None:
            warnings.append(say("{place} names no item, and was ignored.", place=place))
            continue
        key, cells = (name_key(store or ""), name_key(item)), {name: each[index] for name, each in columns.items()}
        try:
            rows.append(ItemRow(place, key, item, cells, _settings(sheet, place, cells)))
        except InputError as error:
            rows.append(ItemRow(place, key, item, cells, {}, error.message))
    return ItemsSheet(tuple(rows), tuple(warnings))

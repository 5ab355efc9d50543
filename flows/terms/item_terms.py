"""Which items to plan, and on what terms: the settings, overridden by the items sheet."""

import difflib
import re
from collections import defaultdict
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

from flows.history.daily import DailySales
from flows.ingest.sheets import Sheet, read_sheet
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.text.names import name_key
from planner.terms import Constraints, Costs, TermsError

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
}
COLUMNS: dict[str, tuple[str, ...]] = {
    "item": ("product", "article", "item name", "artikel", "artículo", "produit", "producto"),
    "store": ("shop", "location"),
    **NUMBERS,
    **dict.fromkeys(("order_cost", "delivery_periods", "cycle", "cycle_start", "periods"), ()),
    "notes": ("note", "comment"),
    "units_sold": (),
}


@dataclass(frozen=True)
class Terms:
    costs: Costs
    constraints: Constraints
    space: float | None  # shelf space that one unit takes


def _order_costs(sheet: Sheet, written: str) -> list[float]:
    try:
        return [sheet.number(written)]
    except ValueError:
        separator = r"\s*;\s*|,?\s+" if re.search(r"[;\s]", written) else ","
        return [sheet.number(part) for part in re.split(separator, written.strip("[] "))]


def _read_rows(
    source: Any, settings: Settings
) -> tuple[dict[tuple[str, str], Any], dict[tuple[str, str], str], list[str]]:
    """By store and item: the row's values, or the InputError that it earns; the item as written; and warnings."""
    sheet = read_sheet(source, known=COLUMNS, required=["item"], options=settings.reading)
    warnings = [
        f'{sheet.name}: the column "{header}" is not one that an items sheet has, and was ignored.'
        for header in sheet.unknown
    ]
    warnings += sheet.warnings
    cells = {column: sheet.text(column) for column in sheet.columns if column not in ("notes", "units_sold")}
    starts = sheet.dates("cycle_start")
    rows: dict[tuple[str, str], Any] = {}
    names: dict[tuple[str, str], str] = {}
    for index, row in enumerate(sheet.rows):
        values: dict[str, Any] = {column: texts[index] for column, texts in cells.items() if texts[index] is not None}
        item, store, place = values.pop("item", None), values.pop("store", ""), f"{sheet.name}, row {row}"
        if item is None:
            warnings.append(f"{place} names no item, and was ignored.")
            continue
        key = name_key(store), name_key(item)
        found: Any = values
        try:
            for column, written in values.items():
                if column in NUMBERS:
                    values[column] = sheet.number(written)
                elif column in ("order_cost", "cycle_start"):
                    values[column] = _order_costs(sheet, written) if column == "order_cost" else starts[index]
            if "cost" in values:
                values.pop("cost_ratio", None)
            settings.changed(values, place=partial("{}: {}".format, place))
        except InputError as error:
            found = error
        except ValueError:
            found = InputError(f'{place}: {column} "{written}" is not a number. Correct it.')
        if rows.get(key, found) != found:
            found = InputError(f"{place}: the item is listed again with other values. Keep one row.")
        rows[key], names[key] = found, item
    return rows, names, warnings


class Catalogue:
    def __init__(self, settings: Settings, daily: DailySales) -> None:
        self.settings, self.daily = settings, daily
        self.rows, written, self.warnings = (
            ({}, {}, []) if settings.items is None else _read_rows(settings.items, settings)
        )
        self.keys = [(name_key(store), name_key(item)) for store, item in daily.names]
        sold = {*self.keys, *(("", item) for _, item in self.keys)}
        if unsold := [item for key, item in written.items() if key not in sold]:
            shown = ", ".join(unsold[:10]) + ", ..." * (len(unsold) > 10)
            self.warnings.append(
                f"{len(unsold)} row(s) of the items sheet match no sales and are not planned: {shown}."
            )
        self._settings: dict[int, Settings] = {}

    def chosen(self, before: int) -> list[int]:
        """The series to plan. `top` ranks items by their net units before that day, over all stores."""
        settings, daily = self.settings, self.daily
        items = {key: item for (_, key), (_, item) in zip(self.keys, daily.names, strict=True)}
        for flag, names in (("item", settings.item), ("exclude", settings.exclude)):
            for name in names:
                if name_key(name) not in items:
                    near = difflib.get_close_matches(name_key(name), items, 1)
                    hint = f'Did you mean "{items[near[0]]}"?' if near else "`sellby check` lists the items."
                    if flag == "item":
                        raise InputError(f'--item "{name}" is not in the sales. {hint}')
                    self.warnings.append(f'--exclude "{name}" is not in the sales. {hint}')
        wanted = ({name_key(name) for name in settings.item} or set(items)) - {
            name_key(name) for name in settings.exclude
        }
        if settings.top:
            units: dict[str, float] = defaultdict(float)
            for (_, item), total in zip(self.keys, daily.net_units(before), strict=True):
                units[item] += total
            wanted = set(sorted(wanted, key=lambda item: (-units[item], item))[: settings.top])
        if not wanted:
            raise InputError("--exclude leaves no item to plan. Exclude fewer.")
        return [series for series, (_, item) in enumerate(self.keys) if item in wanted]

    def settings_for(self, series: int) -> Settings:
        """The settings with the item's row applied, then its row for this store. `space` is then the unit's own."""
        if series not in self._settings:
            store, item = self.keys[series]
            found = self.settings
            for key in dict.fromkeys([("", item), (store, item)]):
                if isinstance(row := self.rows.get(key), InputError):
                    raise row
                if row:
                    # Cut points that were meant for the default cycle make no sense in another.
                    other_cycle = found.changed({"cycle": row.get("cycle")}).cycle != found.cycle
                    stale = other_cycle and found.periods is not None and not found.periods.isdecimal()
                    found = (replace(found, periods=None) if stale else found).changed(row)
            self._settings[series] = found
        return self._settings[series]

    def terms(self, series: int, before: int) -> Terms:
        """Raises InputError, naming the field, where the costs are missing or impossible."""
        own = self.settings_for(series)
        price = own.price if own.price is not None else self.daily.recent_price(series, before)
        if own.cost is None and own.cost_ratio is None:
            raise InputError("cost is missing. Give --cost or --cost-ratio, or a cost in the items sheet.")
        if price is None:
            raise InputError("price is missing, and the sales show none. Give --price, or a price in the items sheet.")
        cost = own.cost if own.cost is not None else price * (own.cost_ratio or 0)
        try:
            costs = Costs(price, cost, own.salvage, own.shortage_cost, own.order_cost)
            constraints = Constraints(**{each.name: getattr(own, each.name) for each in fields(Constraints)})
        except TermsError as error:
            raise InputError(f"{error}. Correct it in the items sheet or the settings.") from None
        store, item = self.keys[series]
        has_space = any("space" in self.rows.get(key, ()) for key in (("", item), (store, item)))
        return Terms(costs, constraints, own.space if has_space else None)

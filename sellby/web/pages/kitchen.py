"""The kitchen: one day's bake list, doughs and packing grid, over all stores; and sharing out what is short."""

import math
from collections import Counter, defaultdict
from datetime import date, timedelta
from typing import NamedTuple

from fastapi import APIRouter, Request, Response

from flows.reports.week.grids import for_scales
from flows.reports.week.production import Production, production_of
from flows.terms.recipes import Recipes
from flows.text.errors import InputError
from flows.text.messages import Message, say
from flows.text.names import name_key, natural_key
from flows.text.phrases import amount
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.ledger.recipes import recipes_of
from flows.workspace.week.deriving import constraints_of, order_lines
from flows.workspace.week.lines import ESTIMATE, Line
from flows.workspace.week.orders import editing, viewing
from flows.workspace.week.shortages import set_supply, sharings
from flows.workspace.week.week import WEEK, store_names
from sellby.web.counting import by_category
from sellby.web.forms import Edits, Posted, asked_date, typed_count
from sellby.web.rendering import go, page
from sellby.web.shop import ThisShop

NOON = 12  # from this hour on, a kitchen is working towards the next day
EVERYTHING = "*"  # in place of a supplier
STORES_ACROSS = 12  # that fit on an upright A4 page
router = APIRouter()


class KitchenDay(NamedTuple):
    """One day's lines from one source: the kitchen itself, which is "", a supplier, or EVERYTHING."""

    day: date
    days: list[date]
    source: str
    sources: list[str]
    by_item: dict[str, dict[str, Line]]  # and by store
    items: list[str]  # from every source
    outdated: set[str]  # of those in `by_item`

    @property
    def is_outdated(self) -> bool:
        return bool(self.outdated)

    @property
    def is_estimate(self) -> bool:
        return any(line.state == ESTIMATE for lines in self.by_item.values() for line in lines.values())


class Packed(NamedTuple):
    """One item's row of the packing grid."""

    item: str
    cells: dict[str, str]  # by store
    trays: dict[str, int]
    total: float
    pack: float | None


def _days(ledger: Ledger) -> list[date]:
    rows = ledger.execute(
        "SELECT DISTINCT day FROM lines WHERE look = '' AND day >= ? ORDER BY day", [str(ledger.today)]
    )
    return sorted({ledger.today, *(date.fromisoformat(day) for (day,) in rows.fetchmany(WEEK.days))})


def _lines(ledger: Ledger, day: date) -> list[Line]:
    every = order_lines(ledger, day, until=day)
    shown = (line for line in every if line.day == day and line.stands)
    return [line for line in shown if line.quantity or line.wanted]


def _kitchen_day(ledger: Ledger, asked: date | None, source: str | None) -> KitchenDay:
    days = _days(ledger)
    is_afternoon = ledger.now.date() == ledger.today and ledger.now.hour >= NOON
    likely = [asked] if asked else days[is_afternoon:] or days
    day, lines = next(((day, lines) for day in likely if (lines := _lines(ledger, day))), (likely[0], []))
    sources = sorted({line.supplier for line in lines}, key=natural_key)
    if source not in (*sources, EVERYTHING):
        source = "" if "" in sources or not sources else EVERYTHING
    by_item: dict[str, dict[str, Line]] = defaultdict(dict)
    for line in lines:
        if source in (EVERYTHING, line.supplier):
            by_item[line.item][line.store] = line
    outdated = {item for item, its in by_item.items() if any(line.is_outdated for line in its.values())}
    items = sorted({line.item for line in lines}, key=natural_key)
    return KitchenDay(
        day,
        sorted({day, *days}),
        source or "",
        sources,
        dict(sorted(by_item.items(), key=lambda each: natural_key(each[0]))),
        items,
        outdated,
    )


def _packs(ledger: Ledger, lines: dict[str, Line]) -> dict[str, float | None]:
    """An item's pack, by store. A placed order keeps its own."""
    return {store: (line.ordered_as or constraints_of(ledger, line.name)).case_pack for store, line in lines.items()}


def _one_of(packs: dict[str, float | None]) -> float | None:
    """None where the item has no pack, or the stores' differ."""
    return distinct.pop() if len(distinct := set(packs.values())) == 1 else None


def _packed(ledger: Ledger, item: str, lines: dict[str, Line]) -> Packed:
    packs, cells = _packs(ledger, lines), {}
    trays = {store: math.ceil(round(lines[store].quantity / pack, 6)) for store, pack in packs.items() if pack}
    for store, line in lines.items():
        marks = "*" * (line.quantity != line.wanted) + "?" * line.is_outdated
        cells[store] = f"{amount(line.quantity)}{marks}" + (f" ({trays[store]})" if trays.get(store) else "")
    return Packed(item, cells, trays, sum(line.quantity for line in lines.values()), _one_of(packs))


def _production(ledger: Ledger, kitchen: KitchenDay) -> tuple[Production, list[Message]]:
    recipes, faults = Recipes(), []
    try:
        recipes = recipes_of(ledger)
    except InputError as error:
        faults.append(error.message)
    for_sale = {item: sum(line.quantity for line in lines.values()) for item, lines in kitchen.by_item.items()}
    # What is bought in from elsewhere is an ingredient like any other.
    sold = [ledger.items.by_id[id] for id in ledger.items.with_sales]
    own = [item for item in sold if kitchen.source in (EVERYTHING, ledger.terms.supplier_name(("", item)))]
    return production_of(for_sale, own, recipes), faults


def _page(
    request: Request, ledger: Ledger, day: date | None, source: str | None, edits: Edits | None = None
) -> Response:
    kitchen = _kitchen_day(ledger, day, source)
    production, faults = _production(ledger, kitchen)
    shared = sharings(ledger, kitchen.day)
    to_make = sorted(production.to_make, key=lambda each: natural_key(each.item))
    return page(
        request,
        "kitchen.html",
        422 if edits else 200,
        kitchen=kitchen,
        today=ledger.today,
        stores=store_names(ledger),
        production=production,
        groups=by_category(ledger, to_make, lambda each: ("", each.item)),
        packs={item: _one_of(_packs(ledger, lines)) for item, lines in kitchen.by_item.items()},
        sharings=shared,
        short={each.item for each in shared if not each.is_enough},
        faults=faults,
        for_scales=for_scales,
        typed=edits.typed if edits else {},
        errors=edits.errors if edits else {},
    )


@router.get("/kitchen")
def show(request: Request, shop: ThisShop) -> Response:
    query = request.query_params
    with viewing(shop.workspace) as ledger:
        if store_names(ledger) is None:
            return page(request, "kitchen.html", kitchen=None)
        return _page(request, ledger, asked_date(query.get("day")), query.get("source"))


@router.get("/kitchen/packing")
def packing(request: Request, shop: ThisShop) -> Response:
    query = request.query_params
    with viewing(shop.workspace) as ledger:
        if store_names(ledger) is None:
            return go("/kitchen")
        kitchen = _kitchen_day(ledger, asked_date(query.get("day")), query.get("source"))
        rows = [_packed(ledger, item, lines) for item, lines in kitchen.by_item.items()]
        groups, today = by_category(ledger, rows, lambda row: ("", row.item)), ledger.today
        units, trays = defaultdict[str, float](float), Counter[str]()
        for line in (line for lines in kitchen.by_item.values() for line in lines.values()):
            units[line.store] += line.quantity
        for row in rows:
            trays.update(row.trays)
    stores = sorted(units, key=natural_key)
    sheets = max(-(-len(stores) // STORES_ACROSS), 1)
    across = max(-(-len(stores) // sheets), 1)
    blocks = [stores[start : start + across] for start in range(0, len(stores), across)]
    return page(
        request,
        "packing.html",
        kitchen=kitchen,
        today=today,
        groups=groups,
        rows=rows,
        blocks=blocks,
        units=units,
        trays=trays,
    )


def _share(ledger: Ledger, day: date, edits: Edits) -> None:
    typed = edits.typed
    if day < ledger.today:
        edits.errors["form"] = say("{day:short} has passed, so nothing was changed.", day=day)
    elif typed.get("undo"):
        set_supply(ledger, typed["undo"], day, None)
    else:
        item = ledger.counted_as("", typed.get("item", ""))[1]
        if name_key(item) not in {name_key(line.item) for line in _lines(ledger, day)}:
            edits.errors["item"] = say("Choose one of that day's items.")
        with edits.checking("units"):
            if (units := typed_count(typed.get("units", ""))) is None:
                raise ValueError(say("Type how many there are for the shops, or 0."))
            if not edits.errors:
                set_supply(ledger, item, day, units)


@router.post("/kitchen")
def share(request: Request, shop: ThisShop, form: Posted) -> Response:
    with editing(shop.workspace) as ledger:
        edits = Edits(form)
        day, source = asked_date(edits.typed.get("day")) or ledger.today - timedelta(1), edits.typed.get("source")
        _share(ledger, day, edits)
        if edits.errors:
            return _page(request, ledger, day, source, edits)
    shop.plan_soon()
    return go("/kitchen", "short", day=day, source=source)

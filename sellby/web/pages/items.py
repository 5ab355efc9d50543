"""The items: their terms and recipes, for many at once or for one."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from fastapi import APIRouter, HTTPException, Request, Response

from flows.terms.item_rows import Cell
from flows.terms.recipes import RecipeLine
from flows.text.messages import say, say_counted
from flows.text.names import name_key, tidy_name
from flows.workspace.ledger.diary import Order, as_stored, cancel_order, orders_in
from flows.workspace.ledger.items import Sold, current_rows, store_rows, value_of, with_cells, write_sheet
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.ledger.recipes import recipes_by_item, save_recipes
from flows.workspace.ledger.terms import Rows, rows_of
from flows.workspace.renaming import rename
from flows.workspace.sales.catalogue import Catalogue
from flows.workspace.week.diary import Diary
from flows.workspace.week.orders import editing, viewing
from sellby.web.asking import Answer, ask
from sellby.web.forms import LONGEST_NAME, Edits, Posted, as_typed, field_of, typed_name
from sellby.web.item_fields import COLUMNS, TEXTS, typed_cell, typed_line, typed_yield, with_lines, with_yield
from sellby.web.rendering import go, page, paged
from sellby.web.shop import Shop, ThisShop

PER_PAGE = 100
SPARE_LINES = 4  # of a recipe
router = APIRouter(prefix="/items")


def _catalogue(shop: Shop) -> Catalogue:
    if (catalogue := shop.catalogue()) is None:
        raise HTTPException(409, say("There are no sales yet, and the items come from those. Upload a sales file."))
    return catalogue


def _scope(catalogue: Catalogue, asked: str | None) -> str | None:
    """A store, or None for all."""
    if asked and asked not in catalogue.stores:
        raise HTTPException(404)
    return asked or None


def _matching(catalogue: Catalogue, rows: Rows, store: str | None, find: str) -> list[Sold]:
    """The items that match a search, by name, category or supplier."""

    def words(item: Sold) -> list[Cell]:
        return [item.name, *(value_of(rows, item, store, column) for column in ("category", "supplier"))]

    items = [item for item in catalogue.sold if store is None or store in item.stores]
    return [
        item for item in items if not find or any(name_key(find) in name_key(str(word or "")) for word in words(item))
    ]


def _shared(shop: Shop, catalogue: Catalogue, store: str | None, edits: Edits | None) -> dict[str, object]:
    rows = rows_of(shop.sheet())
    with viewing(shop.workspace) as ledger:
        recipes = recipes_by_item(ledger)
    sold = {name_key(item.name) for item in catalogue.sold}
    parts = {
        name_key(name): name for lines in recipes.values() for line in lines for name in (line.item, line.ingredient)
    }
    return {
        "catalogue": catalogue,
        "store": store,
        "columns": COLUMNS,
        "texts": TEXTS,
        "value": lambda item, column: as_typed(value_of(rows, item, store, column)),
        "is_hidden": lambda item: value_of(rows, item, store, "hide") == "yes",
        "recipe": lambda item: recipes.get(name_key(item.name), []),
        "known": lambda column: sorted({str(row[column]) for row in rows.values() if row.get(column)}),
        "faults": shop.costing(catalogue).faults,
        "is_stale": shop.is_outdated,
        "parts_made": {name: len(recipes.get(key, ())) for key, name in sorted(parts.items()) if key not in sold},
        "typed": edits.typed if edits else {},
        "errors": edits.errors if edits else {},
    }


def _listing(request: Request, shop: Shop, catalogue: Catalogue, edits: Edits | None = None) -> Response:
    query, rows = request.query_params, rows_of(shop.sheet())
    store = _scope(catalogue, query.get("only"))
    found = _matching(catalogue, rows, store, query.get("find", ""))
    shown, number, pages = paged(len(found), PER_PAGE, query.get("page"))
    undecided = [
        item
        for item in catalogue.sold
        if item.name in (*catalogue.not_goods, *catalogue.alike)
        and not any(value_of(rows, item, None, column) for column in ("hide", "same_as"))
    ]
    shared = _shared(shop, catalogue, store, edits)
    return page(
        request,
        "items.html",
        422 if edits else 200,
        items=found[shown],
        count=len(found),
        number=number,
        pages=pages,
        undecided=undecided,
        **shared,
    )


@router.get("")
def listing(request: Request, shop: ThisShop) -> Response:
    catalogue = shop.catalogue()
    return _listing(request, shop, catalogue) if catalogue else page(request, "items.html", catalogue=None)


class _HidesOrders(Exception):
    """An edit would hide items that customers have ordered. Raising it rolls the edit back."""

    def __init__(self, orders: list[Order]) -> None:
        self.orders = orders


def _hidden_orders(ledger: Ledger) -> list[Order]:
    coming = (order for order in Diary(ledger).orders if (order.last or ledger.today) >= ledger.today)
    return [order for order in coming if ledger.terms.hidden(ledger.counted_as(order.store or "", order.item))]


def _ask_about_orders(request: Request, edits: Edits, orders: list[Order]) -> Response:
    question = say_counted(
        "There is 1 pre-order to come for {items:listed 5}.",
        "There are {count} pre-orders to come for {items:listed 5}.",
        len(orders),
        items=dict.fromkeys(order.item for order in orders),
    )
    answers = [
        Answer(say("Hide it, and still make the pre-orders"), edits.typed | {"pre-orders": "keep"}),
        Answer(say("Hide it, and cancel the pre-orders"), edits.typed | {"pre-orders": "cancel"}),
    ]
    return ask(request, say("What about its pre-orders?"), question, answers, "/items")


def _store(
    shop: Shop,
    edits: Edits,
    items: list[Sold],
    edit: Callable[[Rows], Rows],
    recipe: Callable[[Sequence[RecipeLine]], Sequence[RecipeLine]] | None,
) -> bool:
    """Store both the terms and each item's recipe, or neither. Gives whether anything changed."""
    sold = _catalogue(shop).sold
    with edits.checking("form"), editing(shop.workspace) as ledger:
        before, known, hidden = current_rows(ledger), recipes_by_item(ledger), _hidden_orders(ledger)
        after = edit(before)
        recipes = {item.name: recipe(known.get(name_key(item.name), [])) for item in items if recipe}
        if edits.errors:
            return False
        changed = save_recipes(ledger, recipes) if recipes else 0
        if after != before and (terms := store_rows(ledger, after, sold)):
            orders = [order for order in _hidden_orders(ledger) if order not in hidden]
            if orders and "pre-orders" not in edits.typed:
                raise _HidesOrders(orders)
            for id, order in orders_in(ledger).items() if edits.typed.get("pre-orders") == "cancel" else ():
                if as_stored(ledger, order) in orders:
                    cancel_order(ledger, id)
            write_sheet(ledger, sold)
            changed += terms
        return bool(changed)
    return False


def _typed_cells(edits: Edits, catalogue: Catalogue, columns: Sequence[str]) -> dict[str, Cell]:
    cells = {}
    for column in columns:
        with edits.checking(column):
            cells[column] = typed_cell(column, edits.typed[column], catalogue)
    return cells


def _suggested(catalogue: Catalogue, typed: Mapping[str, str]) -> list[tuple[Sold, dict[str, Cell]]]:
    """The suggestion whose button was pressed. A "no" in the sheet is what keeps one from being made again."""
    found: list[tuple[Sold, dict[str, Cell]]] = []
    for item in catalogue.sold:
        if typed.get("keep") == field_of(item.name):
            found.append((item, {"hide": "no"}))
        elif typed.get("agree") == field_of(item.name):
            merges = item.name in catalogue.alike and item.name not in catalogue.not_goods
            found.append((item, {"same_as": catalogue.alike[item.name]} if merges else {"hide": "yes"}))
    return found


@router.post("")
def change_many(request: Request, shop: ThisShop, form: Posted) -> Response:
    """Save the terms of the ticked items. Whichever button is pressed, what is filled in is saved."""
    catalogue, query = _catalogue(shop), request.query_params
    with viewing(shop.workspace) as ledger:
        edits = Edits(form, ledger)
    typed, store = edits.typed, _scope(catalogue, query.get("only"))
    ticked = [item for item in catalogue.sold if f"tick-{field_of(item.name)}" in typed]
    if "every" in typed:
        ticked = _matching(catalogue, rows_of(shop.sheet()), store, query.get("find", ""))
    cells = _typed_cells(edits, catalogue, [column for column in COLUMNS if typed.get(column)])
    if typed.get("clear") in COLUMNS:
        cells.setdefault(typed["clear"], None)
    if "hide" in typed:
        cells["hide"] = "yes" if typed["hide"] == "yes" else "no"
    line, suggested = typed_line(edits), _suggested(catalogue, typed)
    if (cells or line) and not ticked:
        edits.errors["form"] = say("Tick the items to change.")

    def edit(rows: Rows) -> Rows:
        for item, own in suggested:
            rows = with_cells(rows, [item], None, own)
        return with_cells(rows, ticked, store, cells) if cells else rows

    items = ticked if line else [*ticked, *(item for item, _ in suggested)]
    try:
        saved = (cells or line or suggested) and _store(
            shop, edits, items, edit, line and partial(with_lines, lines=[line])
        )
    except _HidesOrders as question:
        return _ask_about_orders(request, edits, question.orders)
    if edits.errors:
        return _listing(request, shop, catalogue, edits)
    same_list = all(typed.get(key, "") == query.get(key, "") for key in ("find", "only"))
    number = typed.get("page") or (same_list and query.get("page"))
    return go("/items", find=typed.get("find"), only=typed.get("only"), page=number, done=saved and "saved")


def _asked_item(request: Request, shop: Shop, catalogue: Catalogue) -> Sold:
    """One that is not sold, such as a dough, has only a recipe."""
    with viewing(shop.workspace) as ledger:
        name = ledger.items.current(request.query_params.get("item", ""))
        name, recipes = ledger.renamed.get(name, name), recipes_by_item(ledger).values()
        is_known = ledger.items.find(name) is not None or any(
            name_key(name) in map(name_key, line[1:3]) for lines in recipes for line in lines
        )
    if item := next((item for item in catalogue.sold if name_key(item.name) == name_key(name)), None):
        return item
    if not is_known and not (name and "new" in request.query_params):
        raise HTTPException(404)
    return Sold(tidy_name(name)[:LONGEST_NAME], 0, None, [])


def _one(
    request: Request, shop: Shop, catalogue: Catalogue, edits: Edits | None = None, *, is_rest_saved: bool = False
) -> Response:
    shared = _shared(shop, catalogue, _scope(catalogue, request.query_params.get("only")), edits)
    item = _asked_item(request, shop, catalogue)
    return page(
        request,
        "item_terms.html",
        422 if edits else 200,
        item=item,
        spare_lines=SPARE_LINES,
        is_rest_saved=is_rest_saved,
        **shared,
    )


@router.get("/edit")
def one(request: Request, shop: ThisShop) -> Response:
    return _one(request, shop, _catalogue(shop))


def _changed_lines(edits: Edits) -> list[RecipeLine]:
    """Every line of each ingredient that this person changed. One that is renamed or emptied gets an amount of 0."""
    typed, touched, lines = edits.typed, dict[str, str](), []
    for ending in (name.removeprefix("ingredient") for name in typed if name.startswith("ingredient-")):
        fields = [f"{name}{ending}" for name in ("ingredient", "amount", "unit")]
        was = typed.get(f"was-{fields[0]}", "")
        if any(typed.get(name, "") != typed.get(f"was-{name}", "") for name in fields):
            touched |= {name_key(name): name for name in (was, typed[fields[0]]) if name}
        if (typed[fields[0]] or not was) and (line := typed_line(edits, ending)):
            lines.append(line)
    gone = [RecipeLine(0, "", name, 0, "") for name in touched.values()]
    return [*gone, *(line for line in lines if name_key(line.ingredient) in touched)]


@router.post("/edit")
def change_one(request: Request, shop: ThisShop, form: Posted) -> Response:
    edits, catalogue = Edits(form), _catalogue(shop)
    item, store = _asked_item(request, shop, catalogue), _scope(catalogue, request.query_params.get("only"))

    def edit(rows: Rows) -> Rows:
        new = [column for column in COLUMNS if edits.is_new(column, as_typed(value_of(rows, item, store, column)))]
        cells = _typed_cells(edits, catalogue, new)
        if ("hide" in edits.typed) != ("was-hide" in edits.typed):
            cells["hide"] = "yes" if "hide" in edits.typed else "no"
        return with_cells(rows, [item], store, cells) if cells else rows

    lines, batch = _changed_lines(edits), typed_yield(edits)

    def recipe(known: Sequence[RecipeLine]) -> Sequence[RecipeLine]:
        found = with_lines(known, lines)
        if batch and batch[0] and not found:
            edits.errors["makes"] = say("Type the ingredients of that batch too.")
        return with_yield(found, *batch) if batch else found

    try:
        _store(shop, edits, [item], edit, recipe if lines or batch else None)
    except _HidesOrders as question:
        return _ask_about_orders(request, edits, question.orders)
    if edits.errors:
        return _one(request, shop, catalogue, edits)
    if edits.is_new("name", item.name):
        with edits.checking("name"):
            rename(shop.workspace, "item", item.name, typed_name(edits.typed["name"]))
    if edits.errors:
        return _one(request, shop, catalogue, edits, is_rest_saved=True)
    return go("/items", only=store, done="saved")

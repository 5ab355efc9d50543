"""The items: their terms and recipes, for many at once or for one."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from fastapi import APIRouter, HTTPException, Request, Response

from flows.ingest.values.kinds import yes_or_no
from flows.terms.items_sheet import Cell
from flows.terms.recipes import RecipeLine
from flows.text.names import name_key
from flows.workspace import runs
from flows.workspace.catalogue import Catalogue
from flows.workspace.entries.database import reading, writing
from flows.workspace.entries.recipes import recipes_by_item, save_recipes
from flows.workspace.item_edits import check_edit, value_of, with_cells
from flows.workspace.items import Rows, Sold, current_rows, rows_of, write_rows
from sellby.web.forms import Edits, Posted, as_typed, field_of
from sellby.web.item_fields import COLUMNS, TEXTS, typed_cell, typed_line, with_lines
from sellby.web.rendering import go, page, paged
from sellby.web.shop import Shop, ThisShop

PER_PAGE = 100
SPARE_LINES = 4  # of a recipe
router = APIRouter(prefix="/items")


def _catalogue(shop: Shop) -> Catalogue:
    if (catalogue := shop.catalogue()) is None:
        raise HTTPException(409, "There are no sales yet, and the items come from those. Upload a sales file.")
    return catalogue


def _scope(catalogue: Catalogue, asked: str | None) -> str | None:
    """A store, or None for all."""
    if asked and asked not in catalogue.stores:
        raise HTTPException(404)
    return asked or None


def _matching(catalogue: Catalogue, rows: Rows, store: str | None, find: str) -> list[Sold]:
    """By name, category or supplier."""

    def words(item: Sold) -> list[Cell]:
        return [item.name, *(value_of(rows, item, store, column) for column in ("category", "supplier"))]

    items = [item for item in catalogue.sold if store is None or store in item.stores]
    return [
        item for item in items if not find or any(name_key(find) in name_key(str(word or "")) for word in words(item))
    ]


def _shared(shop: Shop, catalogue: Catalogue, store: str | None, edits: Edits | None) -> dict[str, object]:
    rows, plan = rows_of(shop.sheet()), runs.current_plan(shop.workspace)
    with reading(shop.workspace) as database:
        recipes = recipes_by_item(database, shop.settings())
    return {
        "catalogue": catalogue,
        "store": store,
        "columns": COLUMNS,
        "texts": TEXTS,
        "value": lambda item, column: as_typed(value_of(rows, item, store, column)),
        "is_hidden": lambda item: yes_or_no(str(value_of(rows, item, store, "hide") or "no")) == 1,
        "recipe": lambda item: recipes.get(name_key(item.name), []),
        "known": lambda column: sorted({str(row[column]) for row in rows.values() if row.get(column)}),
        "faults": shop.costing(catalogue).faults,
        "is_stale": plan and shop.changed_since(plan),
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


def _store(
    shop: Shop,
    edits: Edits,
    items: list[Sold],
    edit: Callable[[Rows], Rows],
    recipe: Callable[[Sequence[RecipeLine]], Sequence[RecipeLine]] | None,
) -> bool:
    """Both the sheet's cells and each item's recipe, or neither. Gives whether anything changed."""
    workspace, sold = shop.workspace, _catalogue(shop).sold
    with edits.checking("form"), workspace.lock("edit"), writing(workspace) as database:
        settings = workspace.settings()
        before = current_rows(settings)
        after, known = edit(before), recipes_by_item(database, settings)
        recipes = {item.name: recipe(known.get(name_key(item.name), [])) for item in items if recipe}
        if edits.errors:
            return False
        if recipes:
            save_recipes(database, recipes, settings)
        if after != before:
            check_edit(before, after, items, settings)
            write_rows(workspace, after, sold)
        return bool(recipes) or after != before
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
    """Whichever button is pressed, what is filled in is saved."""
    edits, catalogue, query = Edits(form), _catalogue(shop), request.query_params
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
        edits.errors["form"] = "Tick the items to change."

    def edit(rows: Rows) -> Rows:
        for item, own in suggested:
            rows = with_cells(rows, [item], None, own)
        return with_cells(rows, ticked, store, cells) if cells else rows

    items = ticked if line else [*ticked, *(item for item, _ in suggested)]
    saved = (cells or line or suggested) and _store(
        shop, edits, items, edit, line and partial(with_lines, lines=[line])
    )
    if edits.errors:
        return _listing(request, shop, catalogue, edits)
    same_list = all(typed.get(key, "") == query.get(key, "") for key in ("find", "only"))
    number = typed.get("page") or (same_list and query.get("page"))
    return go("/items", find=typed.get("find"), only=typed.get("only"), page=number, done=saved and "saved")


def _asked_item(request: Request, catalogue: Catalogue) -> Sold:
    key = name_key(request.query_params.get("item", ""))
    if (item := next((item for item in catalogue.sold if name_key(item.name) == key), None)) is None:
        raise HTTPException(404)
    return item


def _one(request: Request, shop: Shop, catalogue: Catalogue, edits: Edits | None = None) -> Response:
    shared = _shared(shop, catalogue, _scope(catalogue, request.query_params.get("only")), edits)
    item = _asked_item(request, catalogue)
    return page(request, "item_terms.html", 422 if edits else 200, item=item, spare_lines=SPARE_LINES, **shared)


@router.get("/edit")
def one(request: Request, shop: ThisShop) -> Response:
    return _one(request, shop, _catalogue(shop))


def _changed_lines(edits: Edits) -> list[RecipeLine]:
    """Only those that this person changed. An ingredient that is renamed or emptied first gets an amount of 0."""
    typed, gone, lines = edits.typed, [], []
    for ending in (name.removeprefix("ingredient") for name in typed if name.startswith("ingredient-")):
        fields = [f"{name}{ending}" for name in ("ingredient", "amount", "unit")]
        if any(typed.get(name, "") != typed.get(f"was-{name}", "") for name in fields):
            if was := typed.get(f"was-{fields[0]}"):
                gone.append(RecipeLine(0, "", was, 0, ""))
            if (typed[fields[0]] or not was) and (line := typed_line(edits, ending)):
                lines.append(line)
    return [*gone, *lines]


@router.post("/edit")
def change_one(request: Request, shop: ThisShop, form: Posted) -> Response:
    edits, catalogue = Edits(form), _catalogue(shop)
    item, store = _asked_item(request, catalogue), _scope(catalogue, request.query_params.get("only"))

    def edit(rows: Rows) -> Rows:
        new = [column for column in COLUMNS if edits.is_new(column, as_typed(value_of(rows, item, store, column)))]
        cells = _typed_cells(edits, catalogue, new)
        if ("hide" in edits.typed) != ("was-hide" in edits.typed):
            cells["hide"] = "yes" if "hide" in edits.typed else "no"
        return with_cells(rows, [item], store, cells) if cells else rows

    lines = _changed_lines(edits)
    _store(shop, edits, [item], edit, partial(with_lines, lines=lines) if lines else None)
    if edits.errors:
        return _one(request, shop, catalogue, edits)
    return go("/items", only=store, done="saved")

"""The first visit: the sample, or an upload and a few plain questions."""

from fastapi import APIRouter, Request, Response

from flows.text.messages import say
from flows.text.names import name_key
from flows.workspace.config import save_settings
from flows.workspace.ledger.items import current_rows, laid_over, save_rows
from flows.workspace.ledger.terms import Rows
from flows.workspace.runs import folders
from flows.workspace.sales.catalogue import Catalogue
from flows.workspace.sales.files import SET_ASIDE, sales_files
from flows.workspace.sales.inbox import waiting
from flows.workspace.sample.bakery import add_sample
from flows.workspace.sample.removal import remove_sample
from flows.workspace.week.orders import editing
from sellby.web.forms import Edits, Posted, field_of
from sellby.web.pages.runs import schedule_facts
from sellby.web.rendering import go, page
from sellby.web.setting_fields import SETUP_FIELDS, changed_settings, check_settings, shown_fields
from sellby.web.shop import Shop, ThisShop

QUESTIONS = ("share", "price", "country", "region", "currency", "timezone", "again", "periods", "min_order")
MOST_LISTED = 300  # items to tick; the Items page has the rest
router = APIRouter()


def file_facts(shop: Shop) -> dict[str, object]:
    """What `parts.file_notes` shows."""
    files = sales_files(shop.workspace)
    return {
        "used": [file for file in files if file.has_sales],
        "set_aside": sum(file.state == SET_ASIDE for file in files),
        "is_sample": any(file.sample for file in files),
        "is_empty": not files,
        "waiting": len(waiting(shop.workspace)),
    }


def welcome(request: Request, shop: Shop) -> Response:
    """The first page, until there is a plan."""
    facts, catalogue = schedule_facts(shop) | file_facts(shop), shop.catalogue()
    last_run = folders.last_run(shop.workspace)
    return page(request, "welcome.html", costing=catalogue and shop.costing(catalogue), last_run=last_run, **facts)


@router.post("/sample")
def try_sample(shop: ThisShop) -> Response:
    if not any(file.sample for file in sales_files(shop.workspace)):
        add_sample(shop.workspace, shop.today())
    shop.start_run()
    return go("/run")


@router.post("/sample/remove")
def drop_sample(shop: ThisShop) -> Response:
    with shop.replacing_sample(), shop.workspace.lock("edit"):
        remove_sample(shop.workspace)
    return go("/")


def _questions(request: Request, shop: Shop, catalogue: Catalogue, edits: Edits | None = None) -> Response:
    terms, is_first = shop.terms(), folders.current_plan(shop.workspace) is None
    hidden = {item.name for item in catalogue.sold if terms.hidden(("", item.name))}
    likely = [item for item in catalogue.sold if item.name in (*catalogue.not_goods, *hidden)]
    ticked = hidden | set(catalogue.not_goods if is_first else ())
    if edits:
        ticked = {item.name for item in catalogue.sold if f"hide-{field_of(item.name)}" in edits.typed}
    return page(
        request,
        "setup.html",
        422 if edits else 200,
        catalogue=catalogue,
        fields=shown_fields(QUESTIONS, shop.settings(), edits, SETUP_FIELDS),
        likely=likely,
        others=[item for item in catalogue.sold if item not in likely][:MOST_LISTED],
        hidden=hidden,
        ticked=ticked,
        typed=edits.typed if edits else {},
        errors=edits.errors if edits else {},
        **file_facts(shop),
    )


@router.get("/setup")
def ask(request: Request, shop: ThisShop) -> Response:
    catalogue = shop.catalogue(fresh=True)
    return _questions(request, shop, catalogue) if catalogue else go("/")


def _hidden_rows(catalogue: Catalogue, typed: dict[str, str]) -> Rows:
    rows: Rows = {}
    for item in catalogue.sold:
        ticked, was = (f"{start}hide-{field_of(item.name)}" in typed for start in ("", "was-"))
        if ticked != was:
            rows["", name_key(item.name)] = {"item": item.name, "hide": "yes" if ticked else None}
    return rows


@router.post("/setup")
def answer(request: Request, shop: ThisShop, form: Posted) -> Response:
    edits, workspace = Edits(form), shop.workspace
    if (catalogue := shop.catalogue(fresh=True)) is None:
        return go("/")
    with workspace.lock("edit"), editing(workspace) as ledger:
        settings, names = changed_settings(QUESTIONS, ledger.settings, edits, SETUP_FIELDS)
        rows = current_rows(ledger)
        if not (
            settings.cost
            or settings.cost_ratio
            or any(row.get("cost") or row.get("cost_ratio") for row in rows.values())
        ):
            edits.errors.setdefault("share", say("sellby never guesses a cost. A rough percentage will do for now."))
        if not (
            settings.price
            or settings.typical_price
            or any(item.price for item in catalogue.sold)
            or any(row.get("price") for row in rows.values())
        ):
            edits.errors.setdefault("price", say("The sales show no prices. A typical one will do for now."))
        check_settings(ledger, catalogue.sold, settings, names, edits)
        if not edits.errors:
            save_settings(ledger, settings, names)
            if changes := _hidden_rows(catalogue, edits.typed):
                save_rows(ledger, laid_over(rows, changes), catalogue.sold)
    if edits.errors:
        return _questions(request, shop, catalogue, edits)
    shop.start_run()
    return go("/run")

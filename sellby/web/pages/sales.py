"""The sales pages: upload, see how a file was read, correct that, and withdraw it."""

import difflib
from dataclasses import replace
from functools import partial
from itertools import takewhile
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import FileResponse

from flows.ingest.options import ROLES
from flows.ingest.reader import NeedsOption
from flows.text.errors import InputError
from flows.workspace.runs import folders
from flows.workspace.sales import files as kept
from flows.workspace.sales.admission import admit, shop_of
from flows.workspace.sales.files import SalesFile
from flows.workspace.sales.inbox import waiting
from flows.workspace.sales.intake import keep, use
from flows.workspace.sales.preview import first_rows
from flows.workspace.sales.reading import Renames
from flows.workspace.sales.replacing import Replaces
from sellby.web.forms import Posted, texts, uploads
from sellby.web.questions import ROLE_WORDS, answers, questions_of
from sellby.web.rendering import go, page, paged
from sellby.web.shop import Shop, ThisShop

PER_PAGE = 50
ALIKE = 0.85  # the likeness of two names that differ by a letter or so
router = APIRouter(prefix="/sales")


def _stores(shop: Shop) -> list[str]:
    """The stores that files have been said to be of."""
    renames = Renames.of(shop.workspace)
    return sorted({shop_of(file, renames) for file in kept.sales_files(shop.workspace) if not file.sample} - {""})


def _near_store(shop: Shop, file: SalesFile) -> str | None:
    """The shop of earlier files, if this one's looks like a slip for it."""
    files, renames = (
        takewhile(lambda each: each.id != file.id, kept.sales_files(shop.workspace)),
        Renames.of(shop.workspace),
    )
    earlier, own = {shop_of(each, renames) for each in files if each.has_sales}, shop_of(file, renames)
    return next(iter(difflib.get_close_matches(own, earlier, 1, ALIKE)), None) if own and own not in earlier else None


def listing(request: Request, shop: Shop, status: int = 200, error: str = "") -> Response:
    files = sorted(kept.sales_files(shop.workspace), key=lambda file: file.state == kept.SET_ASIDE)[::-1]
    shown, number, pages = paged(len(files), PER_PAGE, request.query_params.get("page"))
    return page(
        request,
        "sales.html",
        status,
        files=files[shown],
        number=number,
        pages=pages,
        stores=_stores(shop),
        shop_of=partial(shop_of, renames=Renames.of(shop.workspace)),
        inbox=shop.workspace.inbox,
        waiting=len(waiting(shop.workspace)),
        errors={"files": error},
    )


@router.get("")
def sales(request: Request, shop: ThisShop) -> Response:
    return listing(request, shop)


@router.post("")
def upload(request: Request, shop: ThisShop, form: Posted) -> Response:
    """The page's own form sets `ask`. A program's post replaces earlier figures without asking."""
    typed, chosen = texts(form), uploads(form, "files")
    if not chosen:
        return listing(request, shop, 422, "Choose a file first.")
    settings, options = shop.settings(), {"store": typed["shop"]} if typed.get("shop") else {}
    with shop.replacing_sample():
        taken = [
            keep(shop.workspace, each.file, each.filename or "", settings, options, asks_first="ask" in typed)
            for each in chosen
        ]
    is_first = "ask" in typed and folders.current_plan(shop.workspace) is None
    if is_first and all(file.has_sales and new and not _near_store(shop, file) for file, new in taken):
        return go("/setup")
    if len(taken) > 1:
        return go("/sales", done="uploaded")
    file, new = taken[0]
    return go(f"/sales/{file.id}", done="uploaded" if new else "known", shop=not new and typed.get("shop"))


def _find(shop: Shop, id: str) -> SalesFile:
    if file := next((file for file in kept.sales_files(shop.workspace) if file.id == id), None):
        return file
    raise HTTPException(404)


def _field_of(error: InputError) -> str:
    """The field of the form that can put a fault right."""
    if isinstance(error, NeedsOption):
        field = error.role if error.option == "columns" else error.option
        return (
            {"store": "shop"}.get(error.option) or (field if field in (*ROLES, *kept.OWN_OPTIONS) else "file") or "file"
        )
    return "file"


def _reading(
    request: Request, shop: Shop, file: SalesFile, options: dict[str, Any], fault: InputError | None = None
) -> Response:
    """How the file is read now, over a form that holds `options`. `fault` is why those could not be used."""
    settings, summary, reading, error = shop.workspace.settings(), None, None, fault
    try:
        summary, reading = shop.as_read(file)
    except InputError as unread:
        error = fault or unread
    if fault is None and file.state != kept.IN_USE:
        try:
            admit(shop.workspace, file, settings, options, asks=file.asks_first)
            error = None
        except InputError as refusal:
            error = refusal
    replaced = error.replacement if isinstance(error, Replaces) else None
    questions = [] if replaced else questions_of(error)
    asked = error if isinstance(error, NeedsOption) else None
    headers = (asked and asked.headers) or (reading and reading.headers) or file.headers
    return page(
        request,
        "file.html",
        422 if fault and not replaced else 200,
        file=file,
        summary=summary,
        questions=questions,
        near=_near_store(shop, file),
        roles=ROLE_WORDS,
        is_first_shop=options.get("store") == "",
        replaced=replaced,
        rows=first_rows(shop.workspace, file, settings, options),
        stores=_stores(shop),
        has_plan=folders.current_plan(shop.workspace) is not None,
        reading=reading,
        headers=[header for header in dict.fromkeys(headers) if header],
        statuses=[
            *options.get("count_status", ()),
            *(
                choice.settings["count_status"][0]
                for choice in (asked.choices if asked and asked.option == "count_status" else ())
            ),
        ],
        sheets=(asked and asked.sheets) or (reading and reading.sheets) or (),
        typed={{"store": "shop"}.get(key, key): value for key, value in options.items() if key != "column"}
        | options.get("column", {})
        | (
            {"shop": named}
            if (named := shop_of(replace(file, options=options), Renames.of(shop.workspace)))
            and not options.get("stores_by_file")
            else {}
        ),
        errors={_field_of(error): error.message} if error and not questions and not replaced else {},
    )


@router.get("/{id}")
def show(request: Request, shop: ThisShop, id: str) -> Response:
    file = _find(shop, id)
    return _reading(request, shop, file, file.options)


@router.post("/{id}")
def correct(request: Request, shop: ThisShop, id: str, form: Posted) -> Response:
    file, typed = _find(shop, id), {key: value for key, value in texts(form).items() if value}
    options: dict[str, Any] = {
        key: typed[key] for key in kept.OWN_OPTIONS if key in typed and key not in ("column", "store")
    }
    if "shop" in typed or "first-shop" in typed:  # the field "store" is that of the column
        options["store"] = typed.get("shop", "")
    options |= {key: True for key in ("skip_bad_rows", "stores_by_file") if key in options}
    options |= {key: form.getlist(key) for key in ("across", "count_status") if key in options}
    if columns := {role: typed[role] for role in ROLES if role in typed}:
        options["column"] = columns
    options, settings = answers(options, typed), shop.settings()
    if agreed := typed.get("agreed"):
        options["overlap"] = "patch" if agreed == "patch" or options.get("overlap") == "patch" else "replace"
    try:
        with shop.replacing_sample():
            use(shop.workspace, id, settings, options, agreed=bool(agreed))
    except InputError as error:
        return _reading(request, shop, file, options, error)
    if "then" not in typed:
        return go(f"/sales/{id}", done="corrected")
    if folders.current_plan(shop.workspace) is None:
        return go("/setup")
    shop.start_run()
    return go("/run")


@router.post("/{id}/withdraw")
def withdraw(shop: ThisShop, id: str) -> Response:
    return go(f"/sales/{kept.withdraw(shop.workspace, _find(shop, id).id).id}")


@router.get("/{id}/download")
def download(shop: ThisShop, id: str) -> Response:
    file = _find(shop, id)
    if not (shop.workspace.sales / file.stored).is_file():
        raise HTTPException(404)
    return FileResponse(shop.workspace.sales / file.stored, media_type="application/octet-stream", filename=file.name)

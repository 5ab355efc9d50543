"""The web app put together: its pages, its guards, and what a fault looks like."""

from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

import flows.reports
from flows.text.errors import InputError
from flows.text.messages import message_of, say
from sellby.web import signin
from sellby.web.guards import Guards
from sellby.web.pages import (
    calendar,
    close,
    costs,
    counter,
    delivery,
    feeds,
    item,
    items,
    kitchen,
    orders,
    runs,
    sales,
    savings,
    settings,
    sheets,
    suppliers,
    today,
    upload,
    waste,
    week,
    welcome,
)
from sellby.web.rendering import problem
from sellby.web.shop import Shop

REPORT_STYLE = Path(flows.reports.__file__).parent / "templates" / "page.css"
PAGES = (
    today,
    week,
    orders,
    suppliers,
    delivery,
    waste,
    kitchen,
    welcome,
    item,
    items,
    calendar,
    counter,
    close,
    savings,
    settings,
    sheets,
    runs,
    sales,
    costs,
    feeds,
    upload,
    signin,
)


def _refused(request: Request, error: Any) -> Response:
    if error.status_code == 404:
        return problem(request, 404, say("Not found"), say("There is no such page. Choose one above."))
    if error.status_code == 413 and request.url.path == "/sales":
        return sales.listing(request, request.app.state.shop, 413, error.detail)
    return problem(request, error.status_code, say("Refused"), error.detail)


def _at_fault(request: Request, error: Exception) -> Response:
    return problem(request, 409, say("Something needs correcting"), message_of(error))


def _not_written(request: Request, error: Exception) -> Response:
    said = say(
        "{error}. What was saved before is intact. Check the disk's space and permissions, then try again.", error=error
    )
    return problem(request, 507, say("A file could not be read or written"), said)


def create_app(shop: Shop) -> FastAPI:
    app = FastAPI(openapi_url=None, redirect_slashes=False)  # the API docs would load scripts from another host
    app.state.shop, app.state.gate = shop, signin.PasswordGate(shop.serving.password, shop.serving.port)
    for pages in PAGES:
        app.include_router(pages.router)
    app.add_api_route("/static/page.css", lambda: FileResponse(REPORT_STYLE))
    app.mount("/static", StaticFiles(directory=Path(__file__).parent / "static"))
    app.add_exception_handler(HTTPException, _refused)
    app.add_exception_handler(InputError, _at_fault)
    app.add_exception_handler(OSError, _not_written)
    app.add_middleware(Guards, settings=shop.serving, gate=app.state.gate)
    return app

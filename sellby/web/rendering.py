"""Rendering a page. Every value in a template is escaped."""

import contextlib
import io
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from urllib.parse import urlencode

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, JSONResponse, RedirectResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined, pass_context
from jinja2.runtime import Context

from flows.reports.files import Table, print_csv
from flows.text.errors import InputError
from flows.text.messages import Message
from flows.text.phrases import amount, counted, first_few, long_date, money, short_date, span
from flows.text.wording import PAGES
from flows.workspace.day.purchases import PurchaseOrder
from sellby.web.forms import as_typed, field_of

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def _days(first: str, last: str | None = None) -> str:
    return span(date.fromisoformat(first), date.fromisoformat(last or first))


def _moment(moment: datetime) -> str:
    return f"{moment:%a} {moment.day} {moment:%b %Y, %H:%M}"


@pass_context
def _money(context: Context, value: float) -> str:
    return money(value, context["currency"])


@pass_context
def _worded(context: Context, message: Message | str | None) -> str:
    return replace(PAGES, currency=context["currency"]).worded(message or "")


def link(path: str, /, **query: object) -> str:
    """An address with a query. Empty values are left out, but for the store that has no name."""
    given = urlencode(
        {key: value for key, value in query.items() if value or (key, value) == ("store", "")}, errors="replace"
    )
    return f"{path}?{given}" if given else path


def anchor(order: PurchaseOrder) -> str:
    """An order's place on the Orders page."""
    return f"order-{field_of(order.supplier.name)}-{order.order_date}-{order.day}"


_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters.update(
    amount=amount,
    money=_money,
    long_date=long_date,
    worded=_worded,
    counted=counted,
    days=_days,
    moment=_moment,
)
_TEMPLATES.filters.update(short_date=short_date, as_typed=as_typed, field=field_of, first_few=first_few, anchor=anchor)
_TEMPLATES.globals.update(link=link)


def compile_templates() -> None:
    """Do ahead what would slow the first visit to each page."""
    for name in _TEMPLATES.list_templates():
        _TEMPLATES.get_template(name)


def page(request: Request, name: str, status: int = 200, /, **values: object) -> HTMLResponse:
    """Render a page. `errors` are by field, and `typed` is what the form held, which wins over what is stored."""
    shop, currency = request.app.state.shop, None
    with contextlib.suppress(InputError, OSError):  # this may be the page that says so
        currency = shop.settings().currency
    shared = {
        "currency": currency,
        "shop_name": shop.workspace.root.name,
        "path": request.url.path,
        "query": request.query_params,
        "most_mb": shop.serving.max_upload_mb,
        "signs_in": bool(shop.serving.password),
        "errors": {},
        "typed": {},
    }
    html = _TEMPLATES.get_template(name).render(shared | values)
    return HTMLResponse(html.encode(errors="replace"), status)


def problem(request: Request, status: int, title: Message, message: Message | str) -> Response:
    if request.url.path == "/upload":  # a script is asking
        return JSONResponse({"error": str(message)}, status)
    return page(request, "problem.html", status, title=title, message=message)


def go(path: str, anchor: str = "", /, **query: object) -> RedirectResponse:
    """Redirect after a post, so that reloading the page does not post again."""
    return RedirectResponse(link(path, **query) + (f"#{anchor}" if anchor else ""), 303)


def attachment(content: bytes, name: str) -> Response:
    """A file to download. `name` must not be users' text."""
    kind = XLSX if name.endswith(".xlsx") else "text/csv; charset=utf-8"
    return Response(content, media_type=kind, headers={"Content-Disposition": f'attachment; filename="{name}"'})


def csv_attachment(table: Table, name: str) -> Response:
    print_csv(text := io.StringIO(), table)
    return attachment(text.getvalue().encode(errors="replace"), name)


def paged(count: int, size: int, asked: str | None) -> tuple[slice, int, int]:
    """The rows of a page, its number and the number of pages."""
    pages = max(1, -(-count // size))
    number = min(max(int(asked[:9]), 1), pages) if asked and asked.isdecimal() else 1
    return slice((number - 1) * size, number * size), number, pages

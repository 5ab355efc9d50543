"""Rendering a page, and reading a form. Every value in a template is escaped."""

from collections.abc import AsyncIterator
from datetime import date, datetime
from pathlib import Path
from typing import Annotated
from urllib.parse import urlencode

from fastapi import Depends, Request
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from starlette.datastructures import FormData, UploadFile

from flows.text.doors import PAGES
from flows.text.phrases import amount, counted, long_date, money, span


def _days(first: str, last: str | None = None) -> str:
    return span(date.fromisoformat(first), date.fromisoformat(last or first))


def _moment(moment: datetime) -> str:
    return f"{moment:%a} {moment.day} {moment:%b %Y, %H:%M}"


_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters.update(
    amount=amount, money=money, long_date=long_date, worded=PAGES.worded, counted=counted, days=_days, moment=_moment
)


def page(request: Request, name: str, status: int = 200, /, **values: object) -> HTMLResponse:
    """`errors` are by field, and `typed` is what the form held, which wins over what is stored."""
    shop = request.app.state.shop
    shared = {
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


def problem(request: Request, status: int, title: str, message: str) -> HTMLResponse:
    return page(request, "problem.html", status, title=title, message=message)


def go(path: str, /, **query: object) -> RedirectResponse:
    """After a post, so that reloading the page does not post again."""
    given = urlencode({key: value for key, value in query.items() if value})
    return RedirectResponse(f"{path}?{given}" if given else path, 303)


def paged(count: int, size: int, asked: str | None) -> tuple[slice, int, int]:
    """The rows of a page, its number and the number of pages."""
    pages = max(1, -(-count // size))
    number = min(max(int(asked[:9]), 1), pages) if asked and asked.isdecimal() else 1
    return slice((number - 1) * size, number * size), number, pages


async def _form(request: Request) -> AsyncIterator[FormData]:
    async with request.form() as form:
        yield form


Posted = Annotated[FormData, Depends(_form)]


def texts(form: FormData) -> dict[str, str]:
    return {key: value.strip() for key, value in form.items() if isinstance(value, str)}


def uploads(form: FormData, field: str) -> list[UploadFile]:
    return [each for each in form.getlist(field) if isinstance(each, UploadFile) and each.filename]

"""/upload, for curl and scripts. The guards have checked the token before any of this."""

import tempfile
from typing import IO

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse
from starlette.datastructures import UploadFile

from flows.text.wording import SETTINGS_FILE
from flows.workspace.feeds.fetching import keep_from
from flows.workspace.sales.files import SET_ASIDE
from flows.workspace.sales.inbox import fate
from sellby.web.shop import Shop, ThisShop

router = APIRouter(prefix="/upload")


def _keep(request: Request, shop: Shop, streams: list[tuple[str, IO[bytes]]]) -> Response:
    if not streams:
        return JSONResponse({"error": "There is no file in the request. With curl, add -F file=@sales.csv."}, 400)
    with shop.replacing_sample():
        taken = [
            keep_from(shop.workspace, request.state.feed, stream, name, shop.settings()) for name, stream in streams
        ]
    files = [
        {
            "id": file.id,
            "name": file.name,
            "state": file.state,
            "new": new,
            "said": SETTINGS_FILE.worded(fate(file, new)),
        }
        for file, new in taken
    ]
    return JSONResponse({"files": files}, 422 if any(file.state == SET_ASIDE for file, _ in taken) else 200)


@router.get("")
def check(request: Request) -> Response:
    return JSONResponse({"feed": request.state.feed.name})


@router.post("")
@router.put("")
async def upload(request: Request, shop: ThisShop, name: str = "upload") -> Response:
    """Files in a form, or one as the whole body."""
    if request.headers.get("content-type", "").startswith("multipart/form-data"):
        async with request.form() as form:
            files = [each for _, each in form.multi_items() if isinstance(each, UploadFile)]
            return await run_in_threadpool(_keep, request, shop, [(each.filename or name, each.file) for each in files])
    with tempfile.TemporaryFile() as body:
        async for block in request.stream():
            body.write(block)
        streams: list[tuple[str, IO[bytes]]] = [(name, body)] if body.tell() else []
        body.seek(0)
        return await run_in_threadpool(_keep, request, shop, streams)

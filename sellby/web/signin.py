"""The password, and the signed cookie that shows it was given."""

import asyncio
import hmac
import re
import secrets
import time

from fastapi import APIRouter, Request, Response

from flows.text.messages import say
from sellby.web.forms import Posted
from sellby.web.rendering import go, page

LASTS = 30 * 86400  # seconds
PAUSE = 1.0  # seconds after a wrong password, during which nobody can try another
router = APIRouter()


class PasswordGate:
    """The key lives in memory alone, so restarting, as a new password needs, signs everyone out."""

    def __init__(self, password: str | None, port: int) -> None:
        self._password, self._key = password, secrets.token_bytes(32)
        self._one_at_a_time = asyncio.Lock()
        self.cookie = f"sellby-{port}"  # browsers share cookies between the ports of a host

    def ticket(self, until: str) -> str:
        return f"{until}.{hmac.new(self._key, until.encode(), 'sha256').hexdigest()}"

    def admits(self, request: Request) -> bool:
        if not self._password:
            return True
        shown = request.cookies.get(self.cookie, "")
        until = shown.partition(".")[0]
        return hmac.compare_digest(shown.encode(), self.ticket(until).encode()) and int(until) > time.time()

    async def opens_to(self, password: str) -> bool:
        async with self._one_at_a_time:
            right = hmac.compare_digest(password.encode(), (self._password or "").encode())
            await asyncio.sleep(0 if right else PAUSE)
        return right


@router.get("/sign-in")
def ask(request: Request, then: str = "") -> Response:
    return go("/") if request.app.state.gate.admits(request) else page(request, "sign_in.html", then=then)


@router.post("/sign-in")
async def sign_in(request: Request, form: Posted) -> Response:
    gate, then = request.app.state.gate, str(form.get("then", ""))
    if not await gate.opens_to(str(form.get("password", ""))):
        errors = {"password": say("That is not the password. Try again, or ask whoever set sellby up.")}
        return page(request, "sign_in.html", 401, then=then, errors=errors)
    response = go(then if re.fullmatch(r"(/[\w.-]+)+", then, re.ASCII) else "/")
    ticket, secure = gate.ticket(str(int(time.time()) + LASTS)), request.url.scheme == "https"
    response.set_cookie(gate.cookie, ticket, LASTS, httponly=True, samesite="lax", secure=secure)
    return response


@router.post("/sign-out")
def sign_out(request: Request) -> Response:
    response = go("/sign-in")
    response.delete_cookie(request.app.state.gate.cookie)
    return response

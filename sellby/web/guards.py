"""What every request must pass: a known host, its own site for a post, the password, and a bounded size."""

import re
import socket
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from flows.terms.hosts import address_of, is_loopback
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.text.messages import say
from flows.workspace.feeds.tokens import feed_of
from sellby.web.rendering import go, problem
from sellby.web.signin import PasswordGate

FORM_BYTES = 10**6
UPLOAD_PATHS = ("/sales", "/costs/sheet", "/upload")
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self';"
        " manifest-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def check_exposure(settings: Settings) -> None:
    beyond = [host for host in (settings.host, *settings.allowed_hosts) if not is_loopback(host)]
    if beyond and not settings.password:
        raise InputError(
            'Other machines could reach the web app at "{beyond}", so it needs a password. Set password in'
            " sellby.toml, or SELLBY_PASSWORD in the environment.",
            beyond=beyond[0],
        )


def _from_another_site(headers: Headers) -> bool:
    """A browser always says where a post comes from. One that says nothing is a script's, which no site can forge."""
    if site := headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    origin = headers.get("origin") or headers.get("referer")
    try:
        return origin is not None and urlsplit(origin).netloc.lower() != headers["host"].lower()
    except ValueError:
        return True


def _without_token(request: Request) -> Response | None:
    """A feed's token takes the place of the password, on that one route."""
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    try:
        feeds = request.app.state.shop.settings().feed
    except (InputError, OSError):
        return JSONResponse(
            {"error": "sellby.toml has a fault, which the pages name. Correct it, and send again."}, 503
        )
    request.state.feed = feed_of(token.strip(), feeds) if scheme.lower() == "bearer" else None
    if request.state.feed:
        return None
    said = "Send the header Authorization: Bearer TOKEN, with the token of an upload feed."
    return JSONResponse({"error": said}, 401, {"WWW-Authenticate": "Bearer"})


class Guards:
    def __init__(self, app: ASGIApp, settings: Settings, gate: PasswordGate) -> None:
        self.app, self.settings, self.gate = app, settings, gate
        self.exposed = not is_loopback(settings.host)
        machine = [socket.gethostname(), f"{socket.gethostname()}.local"] if self.exposed else []
        self.names = {name.lower() for name in (settings.host, *settings.allowed_hosts, *machine)}

    def _knows(self, header: str) -> bool:
        """Another site can point its own name at this machine, but cannot own a bare address."""
        found = re.fullmatch(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::\d+)?", header.lower())
        host = found and (found[1] or found[2])
        return bool(host and (is_loopback(host) or host in self.names or (self.exposed and address_of(host))))

    def _refusal(self, request: Request) -> Response | None:
        if not self._knows(request.headers.get("host", "")):
            return PlainTextResponse(
                "sellby does not answer to this host name. If it is yours, add it to allowed_hosts in sellby.toml.", 400
            )
        if request.method not in ("GET", "HEAD") and _from_another_site(request.headers):
            return problem(
                request, 403, say("Refused"), say("This form was sent from another site. Use sellby's own page.")
            )
        path = request.url.path
        if path == "/upload":
            return _without_token(request)
        if not (path == "/sign-in" or path.startswith("/static/") or self.gate.admits(request)):
            return go("/sign-in", then=path if request.method == "GET" and path != "/" else "")
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        request, received = Request(scope), 0
        most = self.settings.max_upload_mb * 10**6 if scope["path"] in UPLOAD_PATHS else FORM_BYTES
        declared = request.headers.get("content-length", "")

        async def bounded() -> Message:
            nonlocal received
            # A declared length is refused unread; counting catches a body that declares none.
            if not (declared.isdecimal() and int(declared) > most):
                message = await receive()
                received += len(message.get("body", b""))
                if received <= most:
                    return message
            raise HTTPException(
                413,
                f"That is more than the limit of {most / 10**6:g} MB, so nothing was kept."
                " Zip the file, export a shorter period, or raise max_upload_mb in sellby.toml.",
            )

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        refusal = self._refusal(request)
        await (refusal or self.app)(scope, receive if scope["method"] == "GET" else bounded, with_headers)

"""Which Prefect server a flow reports to: the user's, from the environment or a profile, or else an embedded one."""

import flows.engine.prefect_env  # noqa: F401
from flows.text.messages import Message, kind, say

# isort: split

import contextlib
import logging
from collections.abc import Iterator
from contextvars import ContextVar, copy_context
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import httpx
import prefect.settings
from prefect import get_client
from prefect.settings import get_current_settings, temporary_settings

from flows.engine.prefect_home import remove_database
from flows.engine.processes import EmbeddedServer
from flows.engine.retries import within
from flows.text.errors import InputError

NEEDS_PASSWORD = kind(
    "The Prefect server at {url} needs a password, or refused the one given. Set PREFECT_API_AUTH_STRING to"
    " user:password (or PREFECT_API_KEY, for Prefect Cloud)."
)
PATIENCE = 15  # seconds
LARGEST_EMBEDDED = 50 * 10**6  # bytes of database; nothing else ever clears out an embedded server's
_REPORTS_TO_EMBEDDED = ContextVar("reports_to_embedded", default=False)


class NamedServer(NamedTuple):
    env: dict[str, str]  # points another process at it
    dashboard: str


def _shown(url: str) -> str:
    return str(httpx.URL(url).copy_with(userinfo=b""))


def named_server() -> NamedServer | None:
    settings = get_current_settings()
    if not settings.api.url:
        return None
    own = settings.to_environment_variables(exclude_unset=True)
    env = {name: value for name, value in own.items() if name.startswith(("PREFECT_API_", "PREFECT_CLIENT_"))}
    return NamedServer(env, _shown(settings.ui_url or settings.api.url).rstrip("/"))


def server_fault() -> Message | None:
    """Why the server that is named cannot be used, if it cannot. Its health check would pass with no password."""
    if not (url := get_current_settings().api.url):
        return None

    def ask() -> None:
        with get_client(sync_client=True) as client:
            client.request("POST", "/flows/count", json={})

    try:
        within(PATIENCE, partial(copy_context().run, ask))
    except (httpx.HTTPError, OSError, RuntimeError) as error:
        if isinstance(error, httpx.HTTPStatusError) and error.response.status_code in (401, 403):
            return say(NEEDS_PASSWORD, url=_shown(url))
        return say(
            "The Prefect server at {url} does not answer ({name}). Start it, or unset PREFECT_API_URL in the"
            " environment or your Prefect profile.",
            url=_shown(url),
            name=type(error).__name__,
        )
    return None


@cache
def _embedded_server(home: Path) -> EmbeddedServer:
    if (home / "prefect.db").exists() and (home / "prefect.db").stat().st_size > LARGEST_EMBEDDED:
        with contextlib.suppress(PermissionError):  # on Windows, another run has it open
            remove_database(home)
    return EmbeddedServer(home, get_current_settings().to_environment_variables(exclude_unset=True))


def start_server() -> EmbeddedServer | None:
    """The embedded one, unless another is named. It is kept apart from any of the user's own, and is slow to start."""
    settings = get_current_settings()
    return None if settings.api.url else _embedded_server(settings.home / "sellby")


def is_embedded() -> bool:
    """Whether the running flow reports to the embedded server, which no other machine can reach."""
    return _REPORTS_TO_EMBEDDED.get()


@contextlib.contextmanager
def usable_server() -> Iterator[None]:
    """Point Prefect at a server that answers. Raises InputError if there is none."""
    logging.raiseExceptions = False  # or each log line that a lost server does not take prints a traceback
    if not (server := start_server()):
        if fault := server_fault():
            raise InputError("{fault} Or pass --direct.", fault=fault)
        yield
        return
    if not server.wait_until_up():
        raise InputError("Prefect's server did not start; {log} says why. Try again, or pass --direct.", log=server.log)
    token = _REPORTS_TO_EMBEDDED.set(True)
    try:
        with temporary_settings({getattr(prefect.settings, name): value for name, value in server.settings.items()}):
            yield
    finally:
        _REPORTS_TO_EMBEDDED.reset(token)

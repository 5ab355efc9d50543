"""`sellby serve`: the web app in this process, and the schedule beside it."""

import os
import signal
import socket
import threading
from collections.abc import Callable
from contextlib import ExitStack

import uvicorn

from flows.engine.prefect_servers import NEEDS_PASSWORD, named_server, server_fault
from flows.engine.runner import collect_rarely
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.workspace.folder import Workspace
from flows.workspace.runs.notices import check_targets
from flows.workspace.sales.files import sales_files
from sellby.web.app import create_app
from sellby.web.guards import check_exposure
from sellby.web.schedule import standing_in
from sellby.web.shop import Shop


def _listen(settings: Settings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        return socket.create_server((settings.host, settings.port), family=family)
    except OSError as error:
        raise InputError(
            "Cannot listen on {host}, port {port}: {strerror}. Change --port or --host.",
            host=settings.host,
            port=settings.port,
            strerror=error.strerror,
        ) from None


def serve_workspace(workspace: Workspace, settings: Settings, tell: Callable[[str], None]) -> None:
    """Serve the pages and the schedule, until a signal stops it.

    The pages work at once, without waiting for Prefect to start.
    """
    if os.name != "posix":
        raise InputError("`sellby serve` needs Linux or macOS. On Windows, run it under WSL.")
    collect_rarely()  # a chain's page makes many small objects too
    check_exposure(settings)
    check_targets(settings.notify)
    sales_files(workspace)
    with ExitStack() as running:
        try:
            running.enter_context(workspace.lock("serve").acquire(blocking=False))
        except TimeoutError:
            raise InputError(
                "{root} is being served already. Use that one, or stop it first.", root=workspace.root
            ) from None
        listener = running.enter_context(_listen(settings))
        if (fault := server_fault()) and fault.kind == NEEDS_PASSWORD:
            raise InputError(fault)
        if fault:  # it may only be slower to start than this machine
            tell(f"{fault} Until it answers, plans are made directly.")
        shop = Shop(workspace, settings, tell)
        zone = shop.schedule.current()[1]
        server = uvicorn.Server(
            uvicorn.Config(
                create_app(shop), log_level="warning", server_header=False, ws="none", timeout_graceful_shutdown=3
            )
        )
        # Uvicorn raises a signal again once it has stopped; these handlers let the children be ended after that.
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                signal.signal(number, lambda *_: setattr(server, "should_exit", True))
        shop.supervisor.start(named_server())
        running.callback(shop.supervisor.stop)
        threading.Thread(target=shop.keep_warm, daemon=True).start()
        running.enter_context(standing_in(workspace, shop.schedule))
        running.callback(shop.close)
        host = {"0.0.0.0": socket.gethostname(), "::": socket.gethostname()}.get(settings.host, settings.host)
        tell(f"Open http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}")
        tell(f"The next scheduled run is at {shop.schedule.next_run():%Y-%m-%d %H:%M} ({zone}).")
        server.run([listener])

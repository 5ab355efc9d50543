"""A Prefect server for one command: a script, which prints its port and serves until its standard input closes.

Prefect would start one by itself, but only once the flow begins, and after importing the whole server into the
command's process too. This one gets ready while sellby is still loading.
"""

import gc
import os
import socket
import sys
import threading
import traceback

LAST_WRITES = 3  # seconds that it has to record what it has been told


def serve(host: str) -> None:
    listening = socket.create_server((host, 0))  # a request that comes early then waits its turn
    print(listening.getsockname()[1], flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # nothing reads the pipe any more
    gc.disable()  # starting makes millions of objects, and nearly no rubbish
    import uvicorn
    from prefect.server.api.server import create_app

    server = uvicorn.Server(uvicorn.Config(create_app(ephemeral=True), log_level="error", lifespan="on"))
    gc.freeze()
    gc.enable()

    def follow_parent() -> None:
        sys.stdin.read()
        server.should_exit = True
        if not server.started:  # it may be making its database, which must not be left half made
            return
        threading.Timer(LAST_WRITES, os._exit, [1]).start()

    threading.Thread(target=follow_parent, daemon=True).start()
    try:
        server.run([listening])
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)  # taking the modules apart would take another second


if __name__ == "__main__":
    serve(sys.argv[1])

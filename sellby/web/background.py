"""What `sellby serve` runs in other processes: `run DIR`, and `schedule DIR CRON ZONE`."""

import os
import sys
from pathlib import Path

from flows.engine.progress import PlainLines
from flows.workspace.folder import Workspace


def main(job: str, folder: str, *schedule: str) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if job == "run":
        from flows.nightly import run_workspace

        run_workspace(Workspace(Path(folder)), "page", listener=PlainLines(print))
    else:
        from flows.prefect_flows import serve_nightly

        serve_nightly(Workspace(Path(folder)), *schedule)


if __name__ == "__main__":
    main(*sys.argv[1:])

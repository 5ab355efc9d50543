"""What `sellby serve` runs in other processes. The arguments are the job's name, the folder, and the job's own."""

import os
import sys
from datetime import datetime
from pathlib import Path

from flows.engine.progress import PlainLines
from flows.engine.stranded import end_if_stranded
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.text.messages import say
from flows.text.wording import PAGES
from flows.workspace.folder import Workspace

SERVER_DOWN = say(
    "The Prefect server was down or still starting, so this plan was made directly. The result is the same."
)


def run(workspace: Workspace, server: str, day: str = "") -> None:
    """Make the plan that a page asked for.

    `server` is "up" or "down", as far as `serve` knows. With a `day`, this is a look at the days from then.
    """

    def adjust(settings: Settings) -> Settings:
        return settings.changed({"for": day or None})

    if server == "up":
        from flows.engine.prefect_servers import server_fault
        from flows.prefect_flows import run_as_flow

        if not server_fault():
            run_as_flow(workspace, "page", adjust, PlainLines(print))
            return
    from flows.nightly import run_workspace

    run_workspace(workspace, "page", adjust=adjust, listener=PlainLines(print), remark=SERVER_DOWN)


def entry(workspace: Workspace) -> None:
    """Plan again after a delivery, some waste or a shortage. It is made directly, since someone is waiting for it."""
    from flows.nightly import run_workspace
    from flows.workspace.runs.folders import AFTER_ENTRY

    run_workspace(workspace, AFTER_ENTRY, listener=PlainLines(print))


def night(workspace: Workspace, slot: str) -> None:
    from flows.nightly import run_workspace

    remark = say("Prefect did not start this run in time, so it was made directly. Check the Prefect server.")
    run_workspace(
        workspace, "schedule", scheduled=datetime.fromisoformat(slot), listener=PlainLines(print), remark=remark
    )


def savings(workspace: Workspace) -> None:
    from flows.savings import replay_savings

    replay_savings(workspace, PlainLines(print))


def schedule(workspace: Workspace, cron: str, zone: str) -> None:
    from flows.prefect_flows import serve_nightly

    serve_nightly(workspace, cron, zone)


def main(job: str, folder: str, *arguments: str) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]  # the log's last line must be the latest
    try:
        {"run": run, "entry": entry, "night": night, "savings": savings, "schedule": schedule}[job](
            Workspace(Path(folder)), *arguments
        )  # type: ignore[operator]
    except InputError as error:
        print(" ".join(PAGES.worded(error.message).split()))
        end_if_stranded(2)
        sys.exit(2)
    end_if_stranded(0)


if __name__ == "__main__":
    main(*sys.argv[1:])

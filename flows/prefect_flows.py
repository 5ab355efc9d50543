"""The main job and a workspace's run as Prefect flows, and serving the second on its schedule."""

import flows.engine.prefect_env  # noqa: F401

# isort: split
import asyncio
import re
import zlib
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import cast
from uuid import UUID
from zoneinfo import ZoneInfo

from prefect import flow, get_client
from prefect.artifacts import create_table_artifact
from prefect.client.schemas.objects import FlowRun, State
from prefect.runner import Runner
from prefect.runtime import flow_run
from prefect.schedules import Cron
from prefect.states import Completed, Scheduled
from prefect.types.entrypoint import EntrypointType
from prefect.utilities.annotations import quote

from flows.engine.prefect_runner import PrefectRunner, check_server
from flows.engine.progress import Listener
from flows.nightly import Finished, run_workspace
from flows.plan import plan_sales
from flows.planning.results import PlanResult
from flows.reports.tables import table_of
from flows.terms.cron import last_slot
from flows.terms.settings import Settings
from flows.workspace.folder import Workspace
from flows.workspace.notices import send_failure
from flows.workspace.runs import met_until

ARTIFACT_ROWS = 3000
ARTIFACT_COLUMNS = 8  # up to order_up_to


def _leave_artifact(plan: PlanResult) -> None:
    """Attach the order table to the running flow."""
    orders = table_of(plan, "orders")

    def cell(value: object) -> object:
        if isinstance(value, str):  # the UI renders Markdown
            return re.sub(r"([\\`*\[\]<>|])", r"\\\1", value)
        return value if value is None or isinstance(value, int | float) else str(value)

    columns = orders.columns[:ARTIFACT_COLUMNS]
    rows = [dict(zip(columns, map(cell, row), strict=False)) for row in orders.rows[:ARTIFACT_ROWS]]
    create_table_artifact(
        rows, key="sellby-orders", description=f"{len(rows):,} of the {len(orders.rows):,} rows of orders.csv"
    )


def plan_as_flow(sources: Sequence[Path], settings: Settings, out: Path, listener: Listener) -> PlanResult:
    """Only the paths are parameters, so no setting reaches Prefect."""

    @flow(name="sellby-plan", persist_result=False)
    def plan_flow(sales: list[str], out: str) -> quote:
        with PrefectRunner(settings.workers, settings.scheduler, listener) as runner:
            plan = plan_sales(sales, settings, runner, Path(out))
        _leave_artifact(plan)
        return quote(plan)

    check_server()
    return plan_flow([str(source) for source in sources], str(out)).unquote()


def _report_crash(flow: object, flow_run: FlowRun, state: State) -> None:
    """A run that is killed, as for want of memory, cannot send its own notice."""
    cause = "The scheduled run was stopped before it finished. If nobody stopped it, check the machine's memory."
    send_failure(Workspace(Path(flow_run.parameters["folder"])), cause)


@flow(name="sellby-nightly", persist_result=False, on_crashed=[_report_crash])
def nightly(folder: str) -> State | str:
    """Take in the inbox, score the previous plan, plan the next open cycle and send the order sheet."""
    workspace = Workspace.open(Path(folder))
    finished = run_workspace(
        workspace, "schedule", runner=PrefectRunner, scheduled=flow_run.scheduled_start_time, flow_run=flow_run.id
    )
    if finished is None:
        return Completed(name="Skipped", message="A later run has already caught up with this slot.")
    _leave_artifact(finished.plan)
    return finished.run.name


def run_as_flow(
    workspace: Workspace, trigger: str, adjust: Callable[[Settings], Settings], listener: Listener
) -> Finished | None:
    """A run from the command line or a page. Only the folder is a parameter, so no setting reaches Prefect."""

    @flow(name="sellby-plan", persist_result=False)
    def plan_flow(folder: str) -> quote:
        finished = run_workspace(
            workspace, trigger, runner=PrefectRunner, adjust=adjust, listener=listener, flow_run=flow_run.id
        )
        if finished:
            _leave_artifact(finished.plan)
        return quote(finished)

    check_server()
    return plan_flow(str(workspace.root)).unquote()


def serve_nightly(workspace: Workspace, cron: str, zone: str) -> None:
    """Run the flow on the schedule until stopped, and once now if a slot was missed."""
    folder = str(workspace.root)
    # Workspaces that share a server must not share a deployment.
    name = f"{re.sub(r'[^A-Za-z0-9]+', '-', workspace.root.name)}-{zlib.crc32(bytes(workspace.root)):08x}"
    runner = Runner(name=name, limit=1)
    deployment = runner.add_flow(
        nightly,
        name=name,
        # Without a slug, a restart after a crash runs some slots twice.
        schedule=Cron(cron, timezone=zone, slug="nightly"),
        parameters={"folder": folder},
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    missed = last_slot(cron, datetime.now(ZoneInfo(zone)))
    if missed > met_until(workspace):
        with get_client(sync_client=True) as client:
            client.create_flow_run_from_deployment(cast(UUID, deployment), state=Scheduled(scheduled_time=missed))
    asyncio.run(runner.start())

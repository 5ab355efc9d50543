"""The main job and a workspace's run as Prefect flows, and serving the second on its schedule."""

import flows.engine.prefect_env  # noqa: F401
from flows.text.messages import say

# isort: split
import asyncio
import re
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar, cast
from uuid import UUID

from prefect import flow, get_client
from prefect.artifacts import create_table_artifact
from prefect.client.schemas.objects import FlowRun, State
from prefect.runner import Runner
from prefect.runtime import flow_run
from prefect.schedules import Cron
from prefect.states import Completed, Scheduled
from prefect.types.entrypoint import EntrypointType

from flows.chain.plan import Written, plan_files
from flows.engine.prefect_runner import PrefectRunner
from flows.engine.prefect_servers import server_fault, usable_server
from flows.engine.progress import Listener, Progress
from flows.engine.stranded import OutOfPatience, patience, server_is_lost
from flows.nightly import Finished, run_workspace
from flows.reports.files import Table
from flows.reports.tables import table_of
from flows.terms.cron import last_slot
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.workspace import clock
from flows.workspace.folder import Workspace
from flows.workspace.runs.folders import amend, met_until, past_runs
from flows.workspace.runs.notices import send_failure

Made = TypeVar("Made")
SERVER_LOST = say("The Prefect server stopped answering, so its record of this run is unfinished. The plan is whole.")
RECORD_KEEPING = 10  # seconds that Prefect has, once the work is done, to note that it is
ARTIFACT_ROWS = 3000
ARTIFACT_COLUMNS = 8  # up to order_up_to


def _leave_artifact(orders: Table) -> None:
    """Attach the order table to the running flow."""

    def cell(value: object) -> object:
        if isinstance(value, str):  # the UI renders Markdown
            return re.sub(r"([\\`*\[\]<>|])", r"\\\1", value)
        return value if value is None or isinstance(value, int | float) else str(value)

    columns = orders.columns[:ARTIFACT_COLUMNS]
    rows = [dict(zip(columns, map(cell, row), strict=False)) for row in orders.rows[:ARTIFACT_ROWS]]
    create_table_artifact(rows, key="sellby-orders", description=f"The first {len(rows):,} rows of orders.csv")


def _in_flow(
    work: Callable[[], Made], orders_of: Callable[[Made], Table | None], listener: Listener, **parameters: object
) -> Made:
    """Do the work as a flow run. Prefect only keeps its record, so losing the server loses no plan."""
    made, faults = list[Made](), list[Exception]()

    @flow(name="sellby-plan", persist_result=False)
    def plan_flow(sales: list[str] | None = None, out: str | None = None, folder: str | None = None) -> None:
        try:
            made.append(work())
        except Exception as fault:
            faults.append(fault)
            raise
        finally:
            wait_only(RECORD_KEEPING)
        if orders := orders_of(made[0]):
            _leave_artifact(orders)

    with usable_server():
        try:
            with patience() as wait_only:
                plan_flow(**parameters)  # type: ignore[call-overload]
        except (Exception, OutOfPatience) as error:
            if error not in faults:
                server_is_lost.set()
            if faults:
                raise faults[0] from None
            if not made:
                raise InputError(
                    "Prefect could not start the flow ({name}). Try again, or pass --direct.", name=type(error).__name__
                ) from None
            listener(Progress(f"Warning: {SERVER_LOST}"))
    return made[0]


def plan_as_flow(sources: Sequence[Path], settings: Settings, out: Path, listener: Listener) -> Written:
    """Run the main job as a flow. Only the paths are parameters, so no setting reaches Prefect."""

    def work() -> Written:
        with PrefectRunner(settings.workers, settings.scheduler, listener) as runner:
            return plan_files(sources, settings, runner, out)

    return _in_flow(
        work,
        lambda made: made.digest.first_rows["orders"],
        listener,
        sales=[str(source) for source in sources],
        out=str(out),
    )


def _note_server_lost(workspace: Workspace, finished: Finished) -> None:
    finished.run.remark = SERVER_LOST
    amend(workspace, finished.run)


def _report_crash(flow: object, flow_run: FlowRun, state: State) -> None:
    """A run that is killed, as for want of memory, cannot send its own notice. One that only lost Prefect has."""
    cause = say("The scheduled run was stopped before it finished. If nobody stopped it, check the machine's memory.")
    workspace = Workspace(Path(flow_run.parameters["folder"]))
    if not any(run.flow_run == str(flow_run.id) and run.is_whole for run in past_runs(workspace, 3)):
        send_failure(workspace, cause)


@flow(name="sellby-nightly", persist_result=False, on_crashed=[_report_crash])
def nightly(folder: str) -> State | str:
    """Take in the inbox, score the previous plan, plan the next open cycle and send the order sheet."""
    workspace = Workspace.open(Path(folder))
    if clock.is_set():
        return Completed(name="Skipped", message=f"{clock.NOW} is set, so `serve` keeps the schedule by that clock.")
    finished = run_workspace(
        workspace, "schedule", runner=PrefectRunner, scheduled=flow_run.scheduled_start_time, flow_run=flow_run.id
    )
    if finished is None:
        return Completed(name="Skipped", message="A later run has already caught up with this slot.")
    if server_fault():
        _note_server_lost(workspace, finished)
    else:
        _leave_artifact(table_of(finished.plan, "orders"))
    return finished.run.name


def run_as_flow(
    workspace: Workspace, trigger: str, adjust: Callable[[Settings], Settings], listener: Listener
) -> Finished | None:
    """A run from the command line or a page. Only the folder is a parameter, so no setting reaches Prefect."""

    def work() -> Finished | None:
        return run_workspace(
            workspace, trigger, runner=PrefectRunner, adjust=adjust, listener=listener, flow_run=flow_run.id
        )

    def orders_of(finished: Finished | None) -> Table | None:
        return table_of(finished.plan, "orders") if finished else None

    if fault := server_fault():
        send_failure(workspace, fault)
        raise InputError("{fault} Or pass --direct.", fault=fault)
    finished = _in_flow(work, orders_of, listener, folder=str(workspace.root))
    if finished and server_is_lost.is_set():
        _note_server_lost(workspace, finished)
    return finished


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
    missed = last_slot(cron, present := clock.now_in(zone))
    if not clock.is_set() and missed > met_until(workspace, present):
        with get_client(sync_client=True) as client:
            client.create_flow_run_from_deployment(cast(UUID, deployment), state=Scheduled(scheduled_time=missed))
    asyncio.run(runner.start())

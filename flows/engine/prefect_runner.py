"""The main job as a Prefect flow: each step of `flows.plan` becomes a task."""

import flows.engine.prefect_env  # noqa: F401

# isort: split

import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import httpx
from prefect import Task, flow, get_client, task
from prefect.artifacts import create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.settings import get_current_settings
from prefect.utilities.annotations import quote

from flows.engine.cluster import connect
from flows.engine.runner import Runner, in_chunks, through
from flows.ingest.reader import read_sales
from flows.plan import make_plan
from flows.planning.results import ItemInputs, Plan
from flows.planning.steps import Stage
from flows.reports.tables import table_of
from flows.terms.settings import Settings
from flows.text.errors import InputError

T = TypeVar("T")
ARTIFACT_ROWS = 3000


def _task(name: str, work: Callable[..., Any]) -> Task[..., Any]:
    """Results travel wrapped in `quote`: Prefect would otherwise walk through every item of them."""
    return task(name=name, cache_policy=NO_CACHE, persist_result=False)(work)


class _Parcel:
    """Work for a cluster. Prefect and Dask both take lists and dataclasses apart, but leave a plain object whole."""

    def __init__(self, stages: Sequence[Stage], chunk: list[Any]) -> None:
        self.stages, self.chunk = stages, chunk


def _on_worker(parcel: _Parcel) -> _Parcel:
    return _Parcel((), through(parcel.stages, parcel.chunk))


class PrefectRunner(Runner):
    """For use inside a flow."""

    def step(self, name: str, work: Callable[[], T]) -> T:
        self.say(name)
        return _task(name, lambda: quote(work()))().unquote()

    def spread(self, stages: Sequence[Stage], all_inputs: list[ItemInputs]) -> list[Any]:
        chunks = in_chunks(all_inputs)
        if self.scheduler:
            chunks = self._on_cluster(self.scheduler, stages, chunks)
        else:
            self._prepare_for(all_inputs)
            for stage in stages:
                run = partial(self._map, [stage], chunks)
                chunks = _task(stage.name, lambda run=run: quote(run()))().unquote()
        return [item for chunk in chunks for item in chunk]

    def _on_cluster(self, address: str, stages: Sequence[Stage], chunks: list[list[ItemInputs]]) -> list[list[Any]]:
        """One task takes a chunk through every stage, so that it crosses the network only twice."""
        connect(address).close()
        from prefect_dask import DaskTaskRunner  # an optional extra, which `connect` has just checked for

        names = ", ".join(stage.name for stage in stages)
        self.say(f"{names}: {sum(map(len, chunks)):,} series on the cluster")
        work = _task(names, _on_worker)
        with DaskTaskRunner(address=address) as cluster:
            futures = [cluster.submit(work, {"parcel": _Parcel(stages, chunk)}) for chunk in chunks]
            return [future.result().chunk for future in futures]


def leave_artifact(plan: Plan) -> None:
    """Attach the order table to the running flow."""
    orders = table_of(plan, "orders")

    def cell(value: Any) -> Any:
        if isinstance(value, str):  # the UI renders Markdown
            return re.sub(r"([\\`*\[\]<>|])", r"\\\1", value)
        return value if value is None or isinstance(value, int | float) else str(value)

    rows = [dict(zip(orders.columns[:8], map(cell, row), strict=False)) for row in orders.rows[:ARTIFACT_ROWS]]
    create_table_artifact(
        rows, key="sellby-orders", description=f"{len(rows):,} of the {len(orders.rows):,} rows of orders.csv"
    )


def check_server() -> None:
    """Raise InputError if the user names a Prefect server that does not answer."""
    if url := get_current_settings().api.url:
        with get_client(sync_client=True) as client:
            if error := client.api_healthcheck():
                shown = httpx.URL(url).copy_with(userinfo=b"")
                raise InputError(
                    f"The Prefect server at {shown} does not answer ({type(error).__name__})."
                    " Start it, unset PREFECT_API_URL, or pass --direct."
                )


def plan_as_flow(sources: Sequence[Path], settings: Settings, out: Path, say: Callable[[str], None]) -> Plan:
    @flow(name="sellby-plan", persist_result=False)
    def plan_flow(sales: list[str], out: str) -> quote:
        with PrefectRunner(settings.workers, settings.scheduler, say) as runner:
            plan = make_plan(lambda: read_sales(sales, settings.reading), settings, runner, out=Path(out))
        leave_artifact(plan)
        return quote(plan)

    check_server()
    return plan_flow([str(source) for source in sources], str(out)).unquote()

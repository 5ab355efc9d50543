"""Runs each step as a task of the Prefect flow that it is called from."""

import flows.engine.prefect_env  # noqa: F401

# isort: split

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import httpx
from prefect import Task, get_client, task
from prefect.cache_policies import NO_CACHE
from prefect.settings import get_current_settings
from prefect.utilities.annotations import quote

from flows.engine.cluster import connect
from flows.engine.runner import Result, Runner, in_chunks
from flows.engine.stages import After, Chunk, Pipeline, Stage, joined, through
from flows.text.errors import InputError


def _task(name: str, work: Callable[..., Any]) -> Task[..., Any]:
    return task(name=name, cache_policy=NO_CACHE, persist_result=False)(work)


class _Parcel:
    """Work for a cluster. Prefect and Dask both take lists and dataclasses apart, but leave a plain object whole."""

    def __init__(self, stages: Sequence[Stage], chunk: Chunk) -> None:
        self.stages, self.chunk = stages, chunk


def _on_worker(parcel: _Parcel) -> Chunk:
    return through(parcel.stages, parcel.chunk)


class PrefectRunner(Runner):
    """For use inside a flow."""

    def _spread(self, pipeline: Pipeline[After]) -> Chunk[After]:
        chunks = in_chunks(pipeline)
        if self.scheduler:
            return joined(self._on_cluster(self.scheduler, pipeline.stages, chunks))
        self._start_workers(pipeline)
        for stage in pipeline.stages:
            chunks = self._call(stage.name, partial(self._map, [stage], chunks))
        return joined(chunks)

    def _call(self, name: str, work: Callable[[], Result]) -> Result:
        # Without `quote`, Prefect would walk through every item of the result.
        return _task(name, lambda: quote(work()))().unquote()

    def _on_cluster(self, address: str, stages: Sequence[Stage], chunks: list[Chunk]) -> list[Chunk]:
        """One task takes a chunk through every stage, so that it crosses the network only twice."""
        connect(address).close()
        from prefect_dask import DaskTaskRunner  # an optional extra, which `connect` has just checked for

        work = _task(", ".join(stage.name for stage in stages), _on_worker)
        with DaskTaskRunner(address=address) as cluster:
            futures = [cluster.submit(work, {"parcel": _Parcel(stages, chunk)}) for chunk in chunks]
            return self._collect(stages, chunks, (future.result() for future in futures))


def server_fault() -> str:
    """Why the Prefect server that is named cannot be used, if it cannot."""
    if url := get_current_settings().api.url:
        with get_client(sync_client=True) as client:
            if error := client.api_healthcheck():
                shown = httpx.URL(url).copy_with(userinfo=b"")
                return f"The Prefect server at {shown} does not answer ({type(error).__name__})."
    return ""


def check_server() -> None:
    if fault := server_fault():
        raise InputError(f"{fault} Start it, unset PREFECT_API_URL, or pass --direct.")

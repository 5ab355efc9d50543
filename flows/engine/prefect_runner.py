"""Runs each step as a task of the Prefect flow that it is called from."""

import flows.engine.prefect_env  # noqa: F401

# isort: split

import contextlib
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import quote

from flows.engine import retries
from flows.engine.runner import Result, Runner, in_chunks
from flows.engine.stages import After, Chunk, Pipeline, Stage, joined, through

LEAVING = 5  # seconds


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
        self._start_workers(pipeline)
        if self._cluster:
            return joined(self._on_cluster(self._cluster.address, pipeline.stages, chunks))
        for stage in pipeline.stages:
            chunks = self._call(stage.name, partial(self._map, [stage], chunks))
        return joined(chunks)

    def _call(self, name: str, work: Callable[[], Result]) -> Result:
        # Without `quote`, Prefect would walk through every item of the result.
        return _task(name, lambda: quote(work()))().unquote()

    def _call_again(self, name: str, work: Callable[[], Result]) -> Result:
        again = _task(name, lambda: quote(work())).with_options(
            retries=len(retries.PAUSES),
            retry_delay_seconds=list(map(float, retries.PAUSES)),
            retry_condition_fn=lambda task, run, state: isinstance(state.data, retries.Passing),
        )
        return again().unquote()

    def _on_cluster(self, address: str, stages: Sequence[Stage], chunks: list[Chunk]) -> list[Chunk]:
        """One task takes a chunk through every stage, so that it crosses the network only twice."""
        from prefect_dask import DaskTaskRunner  # an optional extra, which connecting has checked for

        work, tasks = _task(", ".join(stage.name for stage in stages), _on_worker), DaskTaskRunner(address=address)
        tasks.__enter__()
        try:
            futures = [tasks.submit(work, {"parcel": _Parcel(stages, chunk)}) for chunk in chunks]
            return self._collect(stages, chunks, self._from_cluster(futures, partial(through, stages), chunks))
        finally:
            with contextlib.suppress(OSError):  # a lost cluster cannot be taken leave of
                retries.within(LEAVING, partial(tasks.__exit__, None, None, None))

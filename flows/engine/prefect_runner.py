"""Runs each step as a task of the Prefect flow that it is called from."""

import flows.engine.prefect_env  # noqa: F401

# isort: split

import contextlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import quote

from flows.engine import retries
from flows.engine.cluster import Parcel, Pending, on_worker
from flows.engine.prefect_servers import is_embedded
from flows.engine.runner import Part, Result, Runner
from flows.engine.stages import After, Chunk, Pipeline, joined

LEAVING = 5  # seconds that a cluster has to be taken leave of


def _task(name: str, work: Callable[..., Any]) -> Task[..., Any]:
    return task(name=name, cache_policy=NO_CACHE, persist_result=False)(work)


class PrefectRunner(Runner):
    """A runner whose steps are Prefect tasks, for use inside a flow."""

    def _spread(self, pipeline: Pipeline[After]) -> Chunk[After]:
        """Do a pipeline's stages.

        Here each stage is a task. On a cluster each chunk is, so that it crosses the network only twice.
        """
        if self.scheduler:
            return super()._spread(pipeline)
        chunks = self._in_chunks(pipeline)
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
            retry_condition_fn=lambda task, run, state: isinstance(state.data, retries.TransientError),
        )
        return again().unquote()

    def on_workers(
        self, name: str, work: Callable[[Part], Result], parts: Sequence[Part], unit: tuple[str, str]
    ) -> Iterator[Result]:
        """Each part is a task: on a cluster it runs there, and otherwise it stands for the wait for its result."""
        results = super().on_workers(name, work, parts, unit)
        return results if self.scheduler else self._awaited(name, results, len(parts))

    def _awaited(self, name: str, results: Iterator[Result], count: int) -> Iterator[Result]:
        return (self._call(name, results.__next__) for _ in range(count))

    def _each(self, name: str, work: Callable[[Part], Result], parts: Sequence[Part]) -> Iterator[Result]:
        if not self._cluster:
            yield from super()._each(name, work, parts)
            return
        if is_embedded():  # the workers cannot report to it
            yield from self._awaited(name, super()._each(name, work, parts), len(parts))
            return
        from prefect_dask import DaskTaskRunner  # an optional extra, which connecting has checked for

        there, tasks = _task(name, on_worker), DaskTaskRunner(address=self._cluster.address)
        tasks.__enter__()
        try:
            futures: list[Pending] = [tasks.submit(there, {"parcel": Parcel((work, part))}) for part in parts]
            yield from self._from_cluster(futures, work, parts)
        finally:
            with contextlib.suppress(OSError):  # a lost cluster cannot be taken leave of
                retries.within(LEAVING, partial(tasks.__exit__, None, None, None))

"""Runs the steps with no Prefect: in this process, on every core for a large job, or on a cluster."""

import atexit
import gc
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import ParamSpec, Self, TypeVar

from flows.engine import retries
from flows.engine.cluster import Cluster, ClusterLost, Pending
from flows.engine.progress import Listener, Progress, ignore
from flows.engine.stages import After, Chunk, Pipeline, Stage, joined, through
from flows.text.messages import Message, say

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Part = TypeVar("Part")
CHUNK = 250  # series; large enough that a chunk's work dwarfs the cost of sending it
CHUNKS_ALONE = 4  # with no workers to share among, so many are done as one, in fewer and larger arrays
SERIES_OVERHEAD = 500  # observations that take as long as a series' fixed work
WORTH_A_POOL = 600_000  # observations; below this, starting workers costs more than they save
MOST_MADE_READY = 4  # workers; more may have nothing to do, and start only when they have


def collect_rarely() -> None:
    """A large plan is millions of small objects that all stay alive, and the collector would keep walking them."""
    gc.set_threshold(200_000, 50, 50)
    atexit.register(gc.freeze)  # ...and would walk them all again on the way out


def _follow_parent() -> None:
    """End this worker when its parent does, however that ends."""
    collect_rarely()
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def _loaded(work: Callable[..., object]) -> None:
    """A worker that has been sent a function has imported all that it needs for it."""


def is_worth_workers(series: int, observations: int) -> bool:
    return series > CHUNK and observations + SERIES_OVERHEAD * series > WORTH_A_POOL


def name_of(stages: Sequence[Stage]) -> str:
    return ", ".join(stage.name for stage in stages)


class Runner:
    """Use it as a context manager, which ends any workers."""

    def __init__(self, workers: int | None = None, scheduler: str | None = None, listener: Listener = ignore) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self.workers, self.scheduler, self.listener = workers or cores or 1, scheduler, listener
        self.warnings: list[Message] = []  # on how the work was done
        self._pool: Executor | None = None
        self._cluster: Cluster | None = None
        self._open = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._open.close()

    def step(
        self, name: str, work: Callable[Arguments, Result], /, *arguments: Arguments.args, **named: Arguments.kwargs
    ) -> Result:
        """Run a step that is done once for all items."""
        self.listener(Progress(name))
        return self._call(name, partial(work, *arguments, **named))

    def retried(self, name: str, work: Callable[[], Result]) -> Result:
        """Run a step, and again after a pause if its fault may be a `TransientError` one."""
        self.listener(Progress(name))
        return self._call_again(name, work)

    def _call_again(self, name: str, work: Callable[[], Result]) -> Result:
        for pause in retries.PAUSES:
            try:
                return work()
            except retries.TransientError:
                time.sleep(pause)
        return work()

    def spread(self, pipeline: Pipeline[After]) -> Chunk[After]:
        """Take every item through the stages."""
        return self._spread(pipeline) if pipeline.items else Chunk([])

    def _spread(self, pipeline: Pipeline[After]) -> Chunk[After]:
        return joined(self._map(pipeline.stages, self._in_chunks(pipeline)))

    def _in_chunks(self, pipeline: Pipeline) -> list[Chunk]:
        """Split a pipeline's items into chunks. Also starts the workers, if the work is worth it."""
        self._start_workers(is_worth_it=is_worth_workers(len(pipeline.items), pipeline.observations))
        size = CHUNK if self._pool or self._cluster else CHUNK * CHUNKS_ALONE
        return [Chunk(pipeline.items[start : start + size]) for start in range(0, len(pipeline.items), size)]

    def each_of(
        self, name: str, parts: Sequence[Result], unit: tuple[str, str], *, alone: bool = False
    ) -> Iterator[Result]:
        """The parts of a long step, with its progress. If `alone`, the steps within it report none."""
        listener = self.listener
        if alone:
            self.listener = ignore
        try:
            for done, part in enumerate(parts):
                listener(Progress(name, done, len(parts), unit))
                yield part
            listener(Progress(name, len(parts), len(parts), unit))
        finally:
            self.listener = listener

    def _call(self, name: str, work: Callable[[], Result]) -> Result:
        return work()

    def on_workers(
        self, name: str, work: Callable[[Part], Result], parts: Sequence[Part], unit: tuple[str, str]
    ) -> Iterator[Result]:
        """Each part's result in order, as it comes. A part is long work, such as a file or a group of stores."""
        if not parts:
            return
        self._start_workers(is_worth_it=True)
        self.listener(Progress(name, 0, len(parts), unit))
        for done, result in enumerate(self._each(name, work, parts), 1):
            self.listener(Progress(name, done, len(parts), unit))
            yield result

    def get_ready_for(self, work: Callable[..., object]) -> None:
        """Start this machine's workers now, so that they load while the steps before `work` are done."""
        self._start_workers(is_worth_it=True)
        if self._pool:
            for _ in range(min(self.workers, MOST_MADE_READY)):
                self._pool.submit(_loaded, work)

    def meanwhile(self, work: Callable[[Part], Result], parts: Sequence[Part]) -> Iterator[Result]:
        """Within a step: start on the parts now, if this machine's workers are running. Gives the results in order."""
        return self._pool.map(work, parts) if self._pool else map(work, parts)

    def workers_see(self, paths: Sequence[Path]) -> bool:
        self._start_workers(is_worth_it=False)
        return self._cluster is None or self._cluster.sees(paths)

    def _start_workers(self, *, is_worth_it: bool) -> None:
        if self.scheduler:
            self._cluster = self._cluster or self._open.enter_context(Cluster(self.scheduler))
        elif self.workers > 1 and is_worth_it and not self._pool:
            collect_rarely()
            # Forking is unsafe beside Prefect's threads.
            self._pool = ProcessPoolExecutor(self.workers, multiprocessing.get_context("spawn"), _follow_parent)
            self._open.callback(self._pool.shutdown, cancel_futures=True)

    def _each(self, name: str, work: Callable[[Part], Result], parts: Sequence[Part]) -> Iterator[Result]:
        if self._cluster:
            return self._from_cluster(self._cluster.submit(work, parts), work, parts)
        return self.meanwhile(work, parts)

    def _map(self, stages: Sequence[Stage], chunks: list[Chunk]) -> list[Chunk]:
        return self._collect(stages, chunks, self._each(name_of(stages), partial(through, stages), chunks))

    def _from_cluster(
        self, futures: list[Pending], work: Callable[[Part], Result], parts: Sequence[Part]
    ) -> Iterator[Result]:
        """What the cluster does not finish is done here, and so are the later steps."""
        assert self._cluster
        done = 0
        try:
            while futures:  # one that has been given is let go of
                yield self._cluster.result(futures.pop(0))
                done += 1
        except ClusterLost as loss:
            self.warnings.append(
                say("{loss}, so the plan was finished on this machine. The numbers are the same.", loss=loss)
            )
            self._cluster = self.scheduler = None
        yield from map(work, parts[done:])

    def _collect(self, stages: Sequence[Stage], sent: list[Chunk], results: Iterable[Chunk]) -> list[Chunk]:
        """The results as they come, with progress."""
        progress = Progress(name_of(stages), total=sum(map(len, sent)))
        self.listener(progress)
        done = []
        for chunk in results:
            done.append(chunk)
            progress = progress._replace(done=progress.done + len(chunk))
            self.listener(progress)
        return done

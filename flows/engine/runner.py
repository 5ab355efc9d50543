"""Runs the steps with no Prefect: in this process, on every core for a large job, or on a cluster."""

import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from typing import Any, TypeVar

from flows.engine.cluster import connect
from flows.planning.results import ItemInputs
from flows.planning.steps import Stage

T = TypeVar("T")
CHUNK = 250  # series; large enough that a chunk's work dwarfs the cost of sending it
WORTH_A_POOL = 600_000  # observations, each series counting for 500 more; below this, starting workers costs more


def collect_rarely() -> None:
    """A large plan is millions of small objects that all stay alive, and the collector would keep walking them."""
    gc.set_threshold(200_000, 50, 50)


def _follow_parent() -> None:
    """End this worker when its parent does, however that ends."""
    collect_rarely()
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def through(stages: Sequence[Stage], chunk: list[Any]) -> list[Any]:
    for stage in stages:
        chunk = stage(chunk)
    return chunk


def in_chunks(all_inputs: list[ItemInputs]) -> list[list[Any]]:
    return [all_inputs[start : start + CHUNK] for start in range(0, len(all_inputs), CHUNK)]


class Runner:
    """`say` receives a line of progress for each step. Use it as a context manager, which ends any workers."""

    def __init__(
        self, workers: int | None = None, scheduler: str | None = None, say: Callable[[str], None] = lambda line: None
    ) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self.workers, self.scheduler, self.say = workers or cores or 1, scheduler, say
        self._pool: Executor | None = None
        self._open = ExitStack()

    def __enter__(self) -> "Runner":
        return self

    def __exit__(self, *error: object) -> None:
        self._open.close()

    def step(self, name: str, work: Callable[[], T]) -> T:
        """Run a step that is done once for all items."""
        self.say(name)
        return work()

    def spread(self, stages: Sequence[Stage], all_inputs: list[ItemInputs]) -> list[Any]:
        """Take every job through the stages."""
        self._prepare_for(all_inputs)
        return [item for chunk in self._map(stages, in_chunks(all_inputs)) for item in chunk]

    def _prepare_for(self, all_inputs: list[ItemInputs]) -> None:
        size = sum(inputs.history.sales.size + 500 for inputs in all_inputs)
        if self._pool:
            return
        if self.scheduler:
            self._pool = self._open.enter_context(connect(self.scheduler)).get_executor(pure=False)
        elif self.workers > 1 and size > WORTH_A_POOL and len(all_inputs) > CHUNK:
            collect_rarely()
            # Forking is unsafe beside Prefect's threads.
            self._pool = ProcessPoolExecutor(self.workers, multiprocessing.get_context("spawn"), _follow_parent)
            self._open.callback(self._pool.shutdown, cancel_futures=True)

    def _map(self, stages: Sequence[Stage], chunks: list[list[Any]]) -> list[list[Any]]:
        names, total, done = ", ".join(stage.name for stage in stages), sum(map(len, chunks)), []
        self.say(f"{names}: {total:,} series")
        work, every = partial(through, stages), max(2, len(chunks) // 5)
        for chunk in self._pool.map(work, chunks) if self._pool else map(work, chunks):
            done.append(chunk)
            if len(done) % every == 0 and len(done) < len(chunks):
                self.say(f"{names}: {sum(map(len, done)):,} of {total:,} done")
        return done

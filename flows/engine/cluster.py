"""The connection to a Dask cluster, which is optional."""

import contextlib
import logging
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, Self

from flows.engine.retries import within
from flows.text.errors import InputError
from flows.text.messages import say

if TYPE_CHECKING:
    from distributed import Client

PATIENCE = 30  # seconds to wait for a worker
ANSWER = 10  # seconds to wait for the scheduler
STALLED = 900  # seconds to wait for one part of the work, however many workers there seem to be


class Pending(Protocol):
    """A future, Dask's or Prefect's."""

    def result(self, timeout: float | None = None) -> "Parcel": ...


class ClusterLost(Exception):
    """Says what became of it."""


def connect(address: str) -> "Client":
    """A client of a scheduler that has at least one worker."""
    if not find_spec("prefect_dask"):
        raise InputError(
            'A scheduler is set, but Dask is not installed. Run pip install ".[dask]" in sellby\'s folder, or remove'
            " the setting."
        )
    from distributed import Client

    try:
        client = Client(address, timeout=ANSWER, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            "The Dask scheduler at {address} does not answer. Start it, or correct the scheduler setting.",
            address=address,
        ) from None
    try:
        client.wait_for_workers(1, timeout=PATIENCE)
    except TimeoutError:
        client.close()
        raise InputError(
            "The Dask scheduler at {address} has no workers. Start one with `dask worker {address}`.", address=address
        ) from None
    return client


class Parcel:
    """Work for a cluster. Prefect and Dask both take lists and dataclasses apart, but leave a plain object whole."""

    def __init__(self, content: Any) -> None:
        self.content = content


def on_worker(parcel: Parcel) -> Parcel:
    """The first holds a function and what to give it."""
    work, part = parcel.content
    return Parcel(work(part))


def _all_exist(paths: Sequence[Path]) -> bool:
    return all(path.exists() for path in paths)


class Cluster:
    """Use it as a context manager."""

    def __init__(self, address: str) -> None:
        self.address, self.client = address, connect(address)
        for name in ("distributed", "distributed.client"):  # a loss is reported in one line
            logging.getLogger(name).setLevel(logging.CRITICAL)
        warnings.filterwarnings("ignore", "Sending large graph")  # sales that were read here have to be sent

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        with contextlib.suppress(OSError, TimeoutError):
            within(ANSWER / 2, self.client.close)

    def submit(self, work: Callable[[Any], object], parts: Sequence[object]) -> list[Pending]:
        return [_OnDask(self.client, work, part) for part in parts]

    def sees(self, paths: Sequence[Path]) -> bool:
        """Whether every worker has them."""
        return all(self.client.run(_all_exist, paths).values())

    def _has_workers(self) -> bool:
        try:
            return bool(within(ANSWER, self.client.nthreads))
        except Exception:  # Dask has many ways of saying that its scheduler is gone
            return False

    def result(self, future: Pending) -> Any:
        """Wait for a result. Raises ClusterLost rather than wait without limit."""
        from distributed import KilledWorker

        began = last_seen = time.monotonic()
        while True:
            try:
                return future.result(timeout=1).content
            except TimeoutError:
                pass
            except (KilledWorker, CancelledError, OSError) as error:
                raise ClusterLost(
                    say(
                        "The Dask cluster at {address} lost its work ({name})",
                        address=self.address,
                        name=type(error).__name__,
                    )
                ) from None
            if self._has_workers():
                last_seen = time.monotonic()
            if time.monotonic() - last_seen > PATIENCE:
                raise ClusterLost(
                    say(
                        "The Dask cluster at {address} had no worker for {patience} seconds",
                        address=self.address,
                        patience=PATIENCE,
                    )
                )
            if time.monotonic() - began > STALLED:
                raise ClusterLost(
                    say(
                        "The Dask cluster at {address} finished nothing for {stalled} minutes",
                        address=self.address,
                        stalled=STALLED // 60,
                    )
                )


class _OnDask:
    """A future that is merely cancelled if the scheduler is gone by the time that it is sent."""

    def __init__(self, client: "Client", work: Callable[[Any], Any], part: object) -> None:
        self._future = (
            client.submit(on_worker, Parcel((work, part)), pure=False) if client.status == "running" else None
        )

    def result(self, timeout: float | None = None) -> Any:
        if self._future is None:
            raise CancelledError
        return self._future.result(timeout)

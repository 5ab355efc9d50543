"""The connection to a Dask cluster, which is optional."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

from flows.text.errors import InputError

if TYPE_CHECKING:
    from distributed import Client

PATIENCE = 30  # seconds


def connect(address: str) -> "Client":
    """A client of a scheduler that has at least one worker."""
    if not find_spec("prefect_dask"):
        raise InputError(
            "A scheduler is set, but Dask is not installed."
            ' Run pip install ".[dask]" in sellby\'s folder, or remove the setting.'
        )
    from distributed import Client

    try:
        client = Client(address, timeout=PATIENCE // 3, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"The Dask scheduler at {address} does not answer. Start it, or correct the scheduler setting."
        ) from None
    try:
        client.wait_for_workers(1, timeout=PATIENCE)
    except TimeoutError:
        client.close()
        raise InputError(
            f"The Dask scheduler at {address} has no workers. Start one with `dask worker {address}`."
        ) from None
    return client

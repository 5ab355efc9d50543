"""Work that depends on another machine: trying it again, and not waiting for ever."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from flows.text.errors import InputError

Result = TypeVar("Result")
PAUSES = (2, 10)  # seconds before the second try and the third


class TransientError(InputError):
    """A fault that may be gone in a moment, such as a server that does not answer."""


def within(seconds: float, work: Callable[[], Result]) -> Result:
    """Do some work within a time limit.

    Raises TimeoutError if it takes longer. The work is then left to its thread, which ends with the process.
    """
    outcome = Future[Result]()

    def do() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=do, daemon=True).start()
    return outcome.result(seconds)

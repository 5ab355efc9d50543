"""How far a run has got."""

from collections.abc import Callable
from typing import NamedTuple

from flows.text.phrases import counted

LINES_PER_STEP = 5


class Progress(NamedTuple):
    """A step has begun or, if it has a `total`, has got through so much of it."""

    step: str
    done: int = 0
    total: int = 0
    unit: tuple[str, str] = ("series", "series")  # one, and several

    def __str__(self) -> str:
        if not self.total:
            return self.step
        if not self.done:
            return f"{self.step}: {counted(self.total, *self.unit)}"
        return f"{self.step}: {self.done:,} of {self.total:,} done"


Listener = Callable[[Progress], None]


def ignore(progress: Progress) -> None:
    """The listener of a run that nobody watches."""


class PlainLines:
    """A listener that gives `tell` a line as each step begins, and a few more in a long one."""

    def __init__(self, tell: Callable[[str], None]) -> None:
        self._tell = tell
        self._said_at: dict[str, int] = {}

    def __call__(self, progress: Progress) -> None:
        since = progress.done - self._said_at.get(progress.step, 0)
        if not progress.done or (since >= progress.total / LINES_PER_STEP and progress.done < progress.total):
            self._said_at[progress.step] = progress.done
            self._tell(str(progress))

"""Progress, warnings and errors. They go to standard error, which leaves standard output to the result."""

import shlex
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from flows.engine.progress import Listener, PlainLines, Progress
from flows.text.messages import Message
from flows.text.phrases import counted, printable


def tell(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)


def warn(warnings: Iterable[Message | str]) -> None:
    for warning in warnings:
        tell(f"Warning: {warning}")


def command_to_paste(arguments: list[str], settings: Mapping[str, object]) -> str:
    """The command with flags for these settings, quoted for a shell."""
    flags = []
    for key, value in settings.items():
        flag = f"--{key.replace('_', '-')}"
        if isinstance(value, Mapping):
            value = tuple(f"{role}={header}" for role, header in value.items())
        for each in value if isinstance(value, tuple) else [value]:
            flags += [flag] if each is True else [f"{flag}={each}"] if str(each).startswith("-") else [flag, str(each)]
    return f"These are the likeliest answers. Check them, then run:\n  {shlex.join(['sellby', *arguments, *flags])}"


class _Bars:
    """A row for each step: a bar if it counts its work, and a pulse until the next begins if not."""

    def __init__(self) -> None:
        from rich import console, progress  # slow to import, and only a terminal needs it

        self.bars = progress.Progress(
            progress.SpinnerColumn(finished_text="✓"),
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(bar_width=24),
            progress.TextColumn("{task.fields[count]}"),
            progress.TimeElapsedColumn(),
            console=console.Console(stderr=True),
            refresh_per_second=4,
            redirect_stdout=False,
        )
        self._rows: dict[str, progress.TaskID] = {}
        self._uncounted: progress.TaskID | None = None

    def __call__(self, now: Progress) -> None:
        self.finish_uncounted()
        if now.step not in self._rows:
            self._rows[now.step] = self.bars.add_task(printable(now.step), total=None, count="")
        row = self._rows[now.step]
        if not now.total:
            self._uncounted = row
            return
        if not now.done:
            self.bars.reset(row)
        self.bars.update(
            row, total=now.total, completed=now.done, count=f"{now.done:,} of {counted(now.total, *now.unit)}"
        )

    def finish_uncounted(self) -> None:
        if self._uncounted is not None:
            self.bars.update(self._uncounted, total=1, completed=1)
            self._uncounted = None


@contextmanager
def showing_progress() -> Iterator[Listener]:
    """Bars on a terminal, and plain lines in a log or a pipe."""
    if not sys.stderr.isatty():
        yield PlainLines(lambda line: tell(f"... {line}"))
        return
    listener = _Bars()
    with listener.bars:
        yield listener
        listener.finish_uncounted()

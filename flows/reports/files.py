"""Writing files whole or not at all, with users' text kept as text."""

import csv
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TextIO, TypeAlias

from flows.text.errors import InputError

Cell: TypeAlias = str | float | bool | date | None
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]


def check_folder(out: Path) -> None:
    """Fail before the work, not after it, if results cannot go here."""
    nearest = next(folder for folder in (out.absolute(), *out.absolute().parents) if folder.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest} is not a folder that can be written to. Pass --out with another.")


def _set_by(path: Path, folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    try:
        os.link(path, folder / path.name)
    except OSError:  # not every file system has links
        shutil.copy2(path, folder / path.name)


def _move_all(written: Sequence[Path], out: Path, earlier: Path) -> None:
    """Windows refuses to replace a file that is open. Workbooks go first, since they are the likeliest to be."""
    moved: list[str] = []
    try:
        for path in sorted(written, key=lambda path: path.suffix != ".xlsx"):
            if len(written) > 1 and (out / path.name).is_file():
                _set_by(out / path.name, earlier)
            path.replace(out / path.name)
            moved.append(path.name)
    except BaseException as error:
        for name in moved:
            if (earlier / name).exists():
                (earlier / name).replace(out / name)
            else:
                (out / name).unlink()
        if isinstance(error, PermissionError):
            raise InputError(
                f"{out / path.name} cannot be replaced, so nothing in that folder was changed. If it is open in Excel"
                f" or another program, close {path.name} and try again."
            ) from None
        raise


@contextmanager
def staged(out: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `out` once all are written and on disk: all of them, or none."""
    out.mkdir(parents=True, exist_ok=True)
    scratch = Path(tempfile.mkdtemp(prefix=".writing-", dir=out))
    try:
        yield scratch
        written = sorted(scratch.iterdir())
        for path in written:
            with path.open("rb+") as file:
                os.fsync(file.fileno())
        _move_all(written, out, scratch / ".earlier")
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _cells(values: Sequence[Cell]) -> Iterable[Cell]:
    for value in values:
        if type(value) is str:
            # A spreadsheet would run such text as a formula; the apostrophe marks it as text.
            yield "'" + value if value.startswith(FORMULA_STARTS) else value
        elif type(value) is bool:
            yield "true" if value else "false"
        else:
            yield f"{value + 0.0:.10g}" if isinstance(value, float) else value


def write_csv(path: Path, table: Table) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        print_csv(file, table)


def print_csv(file: TextIO, table: Table) -> None:
    writer = csv.writer(file)
    writer.writerow(table.columns)
    writer.writerows(map(_cells, table.rows))

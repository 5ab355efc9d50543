"""Writing files whole or not at all, with users' text kept as text."""

import csv
import os
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TextIO, TypeAlias

from flows.text.errors import InputError
from flows.text.names import FORMULA_STARTS

Cell: TypeAlias = str | float | bool | date | None
SCRATCH = ".writing-"
ABANDONED_AFTER = 12 * 3600  # seconds without a change, after which a scratch folder's run must have been killed


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]


def check_folder(out: Path) -> None:
    """Fail before the work, not after it, if results cannot go here."""
    nearest = next(folder for folder in (out.absolute(), *out.absolute().parents) if folder.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError("{nearest} is not a folder that can be written to. Pass --out with another.", nearest=nearest)


def _set_by(path: Path, copy: Path) -> None:
    copy.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(path, copy)
    except OSError:  # not every file system has links
        shutil.copy2(path, copy)


def _move_all(names: Sequence[Path], scratch: Path, out: Path) -> None:
    """Windows refuses to replace a file that is open. Workbooks go first, since they are the likeliest to be."""
    moved, earlier = list[Path](), scratch / ".earlier"
    try:
        for name in sorted(names, key=lambda name: name.suffix != ".xlsx"):
            if len(names) > 1 and (out / name).is_file():
                _set_by(out / name, earlier / name)
            (out / name).parent.mkdir(exist_ok=True)
            (scratch / name).replace(out / name)
            moved.append(name)
    except BaseException as error:
        for each in moved:
            if (earlier / each).exists():
                (earlier / each).replace(out / each)
            else:
                (out / each).unlink()
        if isinstance(error, PermissionError):
            raise InputError(
                "{out} cannot be replaced, so nothing in that folder was changed. If it is open in Excel or another"
                " program, close {name} and try again.",
                out=out / name,
                name=name.name,
            ) from None
        raise


def _written(scratch: Path) -> Iterator[Path]:
    for path in sorted(scratch.iterdir()):
        if path.is_file():
            yield path
        elif not path.name.startswith("."):
            yield from sorted(path.iterdir())


def _clear_abandoned(out: Path) -> None:
    for folder in out.glob(f"{SCRATCH}*"):
        with suppress(OSError):  # its writer may just have finished
            if time.time() - folder.stat().st_mtime > ABANDONED_AFTER:
                shutil.rmtree(folder)


@contextmanager
def staged(out: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `out` once all are written and on disk: all of them, or none.

    So do those in its folders, unless a folder's name starts with a dot.
    """
    out.mkdir(parents=True, exist_ok=True)
    _clear_abandoned(out)
    scratch = Path(tempfile.mkdtemp(prefix=SCRATCH, dir=out))
    try:
        yield scratch
        written = list(_written(scratch))
        for path in written:
            with path.open("rb+") as file:
                os.fsync(file.fileno())
        _move_all([path.relative_to(scratch) for path in written], scratch, out)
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

"""Keeping a sales file byte for byte, and reading it with the options remembered for it."""

import contextlib
import hashlib
import re
import shutil
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import PurePath
from typing import IO

import numpy as np

from flows.ingest.formats.files import SUFFIXES
from flows.ingest.reader import NeedsOption, SourceSales, combine, read_source
from flows.ingest.rows.timing import check_span
from flows.ingest.sales import Sales
from flows.reports.files import staged
from flows.terms.cycles import day_number, to_date
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.text.phrases import counted
from flows.workspace.folder import Workspace, now, sync
from flows.workspace.sales_index import IN_USE, SALES, SET_ASIDE, STOCK, SalesFile, find, record, sales_files

Options = Mapping[str, object]


def shown_name(name: str) -> str:
    """A file's name without its folders, on one line, and of bearable length."""
    last = re.split(r"[/\\]", name)[-1]
    return "".join(letter if letter.isprintable() else " " for letter in last).strip()[-150:] or "unnamed file"


def read_file(workspace: Workspace, file: SalesFile, settings: Settings, options: Options | None = None) -> SourceSales:
    """Read a kept file with its own options, or with those given. Whatever goes wrong is an InputError."""
    options = file.options if options is None else options
    reading = settings.changed(options).reading
    # Naming a quantity in this very file says that it holds sales after all.
    if file.kind == STOCK and "quantity" not in Settings().changed(options).reading.columns:
        reading = replace(reading, as_stock=True, sheet=reading.sheet if "sheet" in options else None)
    if not (workspace.sales / file.stored).is_file():
        raise InputError(f"{file.name}: its copy, sales/{file.stored}, is gone. Add the file again, or withdraw it.")
    try:
        return read_source(workspace.sales / file.stored, reading, name=file.name)
    except InputError:
        raise
    except Exception as error:  # a file that defeats the reader must not stop the others
        raise InputError(
            f"{file.name}: cannot be read ({type(error).__name__}: {error}). Export it again, as CSV if you can."
        ) from error


def _headers(outcome: SourceSales | InputError) -> list[str]:
    if isinstance(outcome, SourceSales):
        return list(outcome.readings[0].headers)
    return list(outcome.headers) if isinstance(outcome, NeedsOption) else []


def _of_the_till(options: Options) -> dict[str, object]:
    """Passing over bad rows is a judgement on one file; the other options hold for all its like."""
    return {key: value for key, value in options.items() if key != "skip_bad_rows"}


def _read_like_earlier(
    workspace: Workspace, file: SalesFile, settings: Settings, given: Options
) -> tuple[SourceSales | InputError, Options]:
    """Read a new file as the newest one with the same headers is read."""

    def attempt(options: Options) -> SourceSales | InputError:
        try:
            return read_file(workspace, file, settings, options)
        except InputError as error:
            return error

    plain = attempt(given)
    headers = _headers(plain)
    layouts = {tuple(each.headers): each for each in sales_files(workspace) if each.state == IN_USE}
    for like in reversed(layouts.values()):
        if headers and headers != like.headers and "sheet" not in like.options:
            continue
        corrected = _of_the_till(like.options) | dict(given)
        # One day's export often cannot show its order of dates, which a longer one did.
        settled = isinstance(plain, SourceSales) and plain.readings[0].date_order in (None, like.date_order)
        tries = [{"date_order": like.date_order} | corrected] if like.date_order and not settled else []
        for options in [*tries, corrected]:
            outcome = plain if options == given else attempt(options)
            if isinstance(outcome, SourceSales) and _headers(outcome) == like.headers:
                return outcome, options
        if headers == like.headers:
            return outcome, corrected
    return plain, given


def _in_use(workspace: Workspace, file: SalesFile, part: SourceSales, options: Options) -> SalesFile:
    """The file's entry once read. Raises InputError if its dates cannot stand beside the other files'."""
    sold = [table.lines.day for tables in part.files for table in tables]
    days = np.concatenate(sold or [table.days for table in part.stock])
    first, last = int(days.min()), int(days.max())
    others = [each for each in sales_files(workspace) if each.state == IN_USE and each.id != file.id]
    span = [day_number(date.fromisoformat(day)) for each in others for day in (each.first_day, each.last_day) if day]
    check_span(f"{file.name} with the earlier files", min([first, *span]), max([last, *span]))
    return replace(
        file,
        state=IN_USE,
        reason="",
        options=dict(options),
        headers=_headers(part),
        date_order=part.readings[0].date_order,
        first_day=to_date(first).isoformat(),
        last_day=to_date(last).isoformat(),
        rows=sum(reading.rows.used for reading in part.readings),
        kind=SALES if sold else STOCK,
    )


def _settle(workspace: Workspace, file: SalesFile, settings: Settings, given: Options) -> SalesFile:
    """Record the file as in use, or as set aside with the reason."""
    outcome, options = _read_like_earlier(workspace, file, settings, given)
    try:
        if isinstance(outcome, InputError):
            raise outcome
        file = _in_use(workspace, file, outcome, options)
    except InputError as error:
        file = replace(file, reason=str(error), options=dict(options), headers=_headers(outcome))
    return record(workspace, file)


def _alike(workspace: Workspace, file: SalesFile, state: str) -> list[SalesFile]:
    others = (each for each in sales_files(workspace) if each.id != file.id and each.state == state)
    return [each for each in others if each.headers == file.headers]


def _retry_alike(workspace: Workspace, file: SalesFile, settings: Settings) -> None:
    """What a file in use shows about its till may be all that its set-aside fellows lacked."""
    for other in _alike(workspace, file, SET_ASIDE):
        _settle(workspace, other, settings, other.options | _of_the_till(file.options))


def _store(workspace: Workspace, stream: IO[bytes], name: str, settings: Settings) -> tuple[SalesFile, bool]:
    for abandoned in workspace.sales.glob(".writing-*"):
        shutil.rmtree(abandoned, ignore_errors=True)
    with staged(workspace.sales) as scratch:
        digest, copy = hashlib.sha256(), scratch / "arriving"
        with copy.open("wb") as target:
            while block := stream.read(2**20):
                digest.update(block)
                target.write(block)
        sha256 = digest.hexdigest()
        known = next((each for each in sales_files(workspace) if each.sha256 == sha256), None)
        # The content decides the format; the ending only lets a person open the copy.
        ending = PurePath(name).suffix.lower()
        stored = sha256[:12] + (ending if ending in SUFFIXES else "")
        file = known or SalesFile(sha256, name, stored, now(settings).isoformat(timespec="seconds"))
        if known and (workspace.sales / file.stored).exists():
            copy.unlink()
        else:
            copy.rename(scratch / file.stored)
    sync(workspace.sales)
    return file, known is None


def keep(
    workspace: Workspace,
    stream: IO[bytes],
    name: str,
    settings: Settings,
    options: Options | None = None,
    kind: str = SALES,
) -> tuple[SalesFile, bool]:
    """Keep a file, in use or set aside, and say whether it is new. A known one is tried again only if set aside.

    A stock record is known by its columns. Giving that as the `kind` makes it one whatever else it holds.
    """
    with workspace.lock("edit"):
        file, new = _store(workspace, stream, shown_name(name), settings)
        if kind == STOCK and file.state == SET_ASIDE:
            file = replace(file, kind=STOCK)
        if file.state != SET_ASIDE:
            return file, new
        file = _settle(workspace, file, settings, options or {})
        if file.state == IN_USE:
            _retry_alike(workspace, file, settings)
        return file, new


def use(workspace: Workspace, wanted: str, settings: Settings, options: Options) -> SalesFile:
    """Put a kept file in use with these options. If it cannot be read so, raise InputError and change nothing.

    Files with the same headers that were read as it was are corrected with it, where they can be.
    """

    def put(file: SalesFile, options: Options) -> SalesFile:
        return record(workspace, _in_use(workspace, file, read_file(workspace, file, settings, options), options))

    def layout(options: Options) -> dict[str, object]:  # the order of dates may have been inherited, not chosen
        return _of_the_till(options) | {"date_order": None}

    with workspace.lock("edit"):
        before = find(workspace, wanted)
        file = put(before, options)
        corrected = _of_the_till(before.options) != _of_the_till(options)
        for other in _alike(workspace, file, IN_USE) if corrected else ():
            if layout(other.options) == layout(before.options):
                own = {key: value for key, value in other.options.items() if key in ("skip_bad_rows", "date_order")}
                with contextlib.suppress(InputError):
                    put(other, own | _of_the_till(options))
        _retry_alike(workspace, file, settings)
        return file


def read_all(workspace: Workspace, settings: Settings) -> Sales:
    """The sales of every file in use. The first warning names any files that are left out."""
    parts, problems = [], []
    for file in sales_files(workspace):
        if file.state == SET_ASIDE:
            problems.append(file.reason)
        elif file.state == IN_USE:
            try:
                parts.append(read_file(workspace, file, settings))
            except InputError as error:
                problems.append(str(error))
    files = counted(len(problems), "file is", "files are")
    left_out = f"{files} set aside until corrected or withdrawn. {' '.join(problems[-3:])}"
    if not parts:
        raise InputError(
            f"There are no sales to plan from. {left_out}"
            if problems
            else f"There are no sales yet. Upload a sales file, or put one in {workspace.inbox}."
        )
    sales = combine(parts, settings.reading)
    return replace(sales, warnings=(left_out, *sales.warnings)) if problems else sales

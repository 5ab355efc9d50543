"""Reading the kept files, each with the options remembered for it."""

from collections.abc import Mapping
from dataclasses import replace

from flows.ingest.asking import read_regardless, without_samples
from flows.ingest.options import ReadOptions
from flows.ingest.problems import NeedsOption
from flows.ingest.reader import SourceSales, combine, read_source
from flows.ingest.sales import Sales
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.text.phrases import counted
from flows.workspace.feeds.windows import last_days, up_to
from flows.workspace.folder import Workspace
from flows.workspace.sales_index import IN_USE, SET_ASIDE, STOCK, SalesFile, sales_files

Options = Mapping[str, object]


def read_options(file: SalesFile, settings: Settings, options: Options) -> ReadOptions:
    reading = settings.changed(options).reading
    # Naming a quantity in this very file says that it holds sales after all.
    if file.kind == STOCK and "quantity" not in Settings().changed(options).reading.columns:
        return replace(reading, as_stock=True, sheet=reading.sheet if "sheet" in options else None)
    return reading


def _of_its_feed(part: SourceSales, file: SalesFile) -> SourceSales:
    files = (
        tuple(replace(table, feed=file.feed, is_queried=bool(file.since)) for table in tables) for tables in part.files
    )
    return replace(part, files=tuple(files))


def read_with(workspace: Workspace, file: SalesFile, reading: ReadOptions) -> SourceSales:
    """Whatever goes wrong is an InputError."""
    path = workspace.sales / file.stored
    if not path.is_file():
        raise InputError(f"{file.name}: its copy, sales/{file.stored}, is gone. Add the file again, or withdraw it.")
    try:
        return _of_its_feed(read_source(path, reading, name=file.name), file)
    except InputError:
        raise
    except Exception as error:  # a file that defeats the reader must not stop the others
        raise InputError(
            f"{file.name}: cannot be read ({type(error).__name__}: {error}). Export it again, as CSV if you can."
        ) from error


def read_file(workspace: Workspace, file: SalesFile, settings: Settings, options: Options | None = None) -> SourceSales:
    """With its own options, or those given. A file that the first release took in stays in use, questions or not."""
    reading = read_options(file, settings, file.options if options is None else options)
    if file.vetted:
        return read_with(workspace, file, reading)
    found, questions, _ = read_regardless(lambda each: read_with(workspace, file, each), reading)
    if found is None or any(
        each.option not in ("columns", "across", "count_status") for each in questions if isinstance(each, NeedsOption)
    ):
        raise questions[0]
    doubts = [f"{without_samples(each)} Until then, the first of these answers is used." for each in questions]
    return replace(found, warnings=(*doubts, *found.warnings))


def as_settled(part: SourceSales) -> SourceSales:
    """Whether a file in use may replace others was asked when it came."""
    files = (
        tuple(replace(table, overlap="replace") if table.overlap == "auto" else table for table in tables)
        for tables in part.files
    )
    return replace(part, files=tuple(files))


def read_all(workspace: Workspace, settings: Settings) -> Sales:
    """The sales of every file in use. The first warning names any files that are left out."""
    parts, problems, files = [], [], sales_files(workspace)
    lasts = last_days(files)
    for file in files:
        if file.state == SET_ASIDE:
            problems.append(file.reason)
        elif file.state == IN_USE and not (file.since and str(lasts[file.id]) <= file.since):
            try:
                part = as_settled(read_file(workspace, file, settings))
                parts.append(up_to(part, file, lasts[file.id], settings) if file.since else part)
            except InputError as error:
                problems.append(without_samples(error))
    how_many = counted(len(problems), "file is", "files are")
    left_out = f"{how_many} set aside until corrected or withdrawn. {' '.join(problems[-3:])}"
    if not parts:
        raise InputError(
            f"There are no sales to plan from. {left_out}"
            if problems
            else f"There are no sales yet. Upload a sales file, or put one in {workspace.inbox}."
        )
    sales = combine(parts)
    return replace(sales, warnings=(left_out, *sales.warnings)) if problems else sales

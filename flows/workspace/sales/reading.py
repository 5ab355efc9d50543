"""Reading the kept files, each with the options remembered for it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from flows.ingest.asking import read_regardless, without_samples
from flows.ingest.options import ReadOptions
from flows.ingest.problems import NeedsOption
from flows.ingest.reader import SourceSales, combine
from flows.ingest.rows.table_sales import TableSales
from flows.ingest.sales import Sales
from flows.terms.cycles import day_number
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.text.messages import Weight, how_many, joined, kind, say
from flows.text.names import name_key, tidy_name
from flows.workspace.feeds.windows import last_days, up_to
from flows.workspace.folder import Workspace
from flows.workspace.ledger.database import reading as reading_ledger
from flows.workspace.sales.files import IN_USE, SET_ASIDE, STOCK, SalesFile, sales_files
from flows.workspace.sales.parsed import forget_others, parsed

Options = Mapping[str, object]
LEFT_OUT = kind("{files} set aside until corrected or withdrawn. {problems}")
PROBLEMS_NAMED = 3


def read_options(file: SalesFile, settings: Settings, options: Options) -> ReadOptions:
    reading = (settings.changed(options) if options else settings).reading
    # Naming a quantity in this very file says that it holds sales after all.
    if file.kind == STOCK and "quantity" not in Settings().changed(options).reading.columns:
        return replace(reading, as_stock=True, sheet=reading.sheet if "sheet" in options else None)
    return reading


def _each_table(part: SourceSales, change: Callable[[TableSales], TableSales]) -> SourceSales:
    return SourceSales(tuple(tuple(map(change, tables)) for tables in part.files), part.warnings)


def read_with(workspace: Workspace, file: SalesFile, reading: ReadOptions) -> SourceSales:
    """Read a kept file in one way. Whatever goes wrong is an InputError."""
    try:
        part = parsed(workspace, file, reading)
    except InputError:
        raise
    except Exception as error:  # a file that defeats the reader must not stop the others
        raise InputError(
            "{file}: cannot be read ({name}: {error}). Export it again, as CSV if you can.",
            file=file.name,
            name=type(error).__name__,
            error=error,
        ) from error
    return (
        _each_table(part, lambda table: replace(table, feed=file.feed, is_queried=bool(file.since)))
        if file.feed
        else part
    )


def read_file(workspace: Workspace, file: SalesFile, settings: Settings, options: Options | None = None) -> SourceSales:
    """Read a kept file, with its own options, or those given.

    A file that the first release took in stays in use, questions or not.
    """
    reading = read_options(file, settings, file.options if options is None else options)
    if file.vetted:
        return read_with(workspace, file, reading)
    found, questions, _ = read_regardless(lambda each: read_with(workspace, file, each), reading)
    if found is None or any(
        each.option not in ("columns", "across", "count_status") for each in questions if isinstance(each, NeedsOption)
    ):
        raise questions[0]
    doubts = [
        say("{question} Until then, the first of these answers is used.", question=without_samples(each))
        for each in questions
    ]
    return replace(found, warnings=(*doubts, *found.warnings))


class Renames(NamedTuple):
    """The names that people have chosen, by the key of each name that means one."""

    stores: dict[str, str]
    items: dict[str, str]

    @classmethod
    def of(cls, workspace: Workspace) -> "Renames":
        with reading_ledger(workspace) as ledger:
            return cls(ledger.stores.chosen, ledger.items.chosen)

    def store(self, name: str) -> str:
        return self.stores.get(name_key(tidy_name(name)), name)

    def item(self, name: str) -> str:
        return self.items.get(name_key(tidy_name(name)), name)

    def _table(self, table: TableSales) -> TableSales:
        lines, stock = table.lines, table.stock
        for role, rename in (("store", self.store), ("item", self.item)):
            column = getattr(lines, role)
            if (names := list(map(rename, column.values))) != list(column.values):
                lines = replace(lines, **{role: column.recoded(names)})
            stock = None if stock is None else stock.assign(**{role: stock[role].astype(object).map(rename)})
        return replace(table, lines=lines, stock=stock)

    def __call__(self, part: SourceSales) -> SourceSales:
        return _each_table(part, self._table) if self.stores or self.items else part


def as_settled(part: SourceSales, file: SalesFile) -> SourceSales:
    """Whether a file in use may replace others, and how much of them, was asked when it came."""
    first, last = (day_number(date.fromisoformat(day)) for day in file.whole_days) if file.whole_days else (0, 0)

    def settled(table: TableSales) -> TableSales:
        overlap = "replace" if table.overlap == "auto" else table.overlap
        is_agreed = file.asks_first and file.options.get("overlap") in ("replace", "patch")
        return replace(
            table, overlap=overlap, is_agreed=is_agreed, whole_days=(first, last) if file.whole_days else None
        )

    return _each_table(part, settled)


def read_all(workspace: Workspace, settings: Settings) -> Sales:
    """The sales of every file in use. The first warning names any files that are left out."""
    parts, problems, files = [], [], sales_files(workspace)
    lasts, renames = last_days(files), Renames.of(workspace)
    for file in files:
        if file.state == SET_ASIDE:
            problems.append(file.reason)
        elif file.state == IN_USE and not (file.since and str(lasts[file.id]) <= file.since):
            try:
                part = renames(as_settled(read_file(workspace, file, settings), file))
                parts.append(up_to(part, file, lasts[file.id], settings) if file.since else part)
            except InputError as error:
                problems.append(without_samples(error))
    unanswered = sum(file.state == SET_ASIDE for file in files)
    left_out = say(
        LEFT_OUT,
        files=how_many(len(problems), "file is", "files are"),
        problems=joined(problems[-PROBLEMS_NAMED:]),
        unreadable=len(problems) - unanswered,
    ).weighing(Weight.ACT)
    if not parts:
        raise InputError(
            say("There are no sales to plan from. {left_out}", left_out=left_out)
            if problems
            else say("There are no sales yet. Upload a sales file, or put one in {inbox}.", inbox=workspace.inbox)
        )
    forget_others(workspace, files)
    sales = combine(parts)
    # The sheets that the settings name may go on using the old names.
    items = {old: sales.renamed.get(new, new) for old, new in renames.items.items() if old != name_key(new)}
    sales = replace(sales, renamed={**items, **sales.renamed}, renamed_stores=renames.stores)
    return replace(sales, warnings=(left_out, *sales.warnings)) if problems else sales

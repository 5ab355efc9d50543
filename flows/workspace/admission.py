"""Whether a file can stand beside those in use: its span, its shop, and what it would replace."""

import contextlib
import re
from dataclasses import replace
from datetime import date

import numpy as np

from flows.ingest.asking import read_or_ask
from flows.ingest.formats.grid import Column
from flows.ingest.merge.overlaps import differing, with_shared_names
from flows.ingest.merge.stores import store_of_file
from flows.ingest.options import ReadOptions
from flows.ingest.problems import NeedsOption, one_of
from flows.ingest.reader import SourceSales, combine
from flows.ingest.rows.timing import check_span
from flows.terms.cycles import day_number, to_date
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.text.phrases import listed
from flows.workspace.folder import Workspace
from flows.workspace.reading import Options, as_settled, read_file, read_options, read_with
from flows.workspace.replacing import lines_of, meeting
from flows.workspace.sales_index import IN_USE, SALES, STOCK, TALLY, SalesFile, sales_files

_SAME_SHOP = 0.8  # two shops never share this much of their figures
_FEWEST_COMPARED = 10
_DATES = re.compile(r"\d{1,4}([-_.])\d{1,2}(\1\d{1,4})?|\d{4,}")


def _shop(file: SalesFile) -> str:
    return store_of_file(file.name) if file.options.get("stores_by_file") else str(file.options.get("store", ""))


def _others(workspace: Workspace, file: SalesFile) -> list[SalesFile]:
    return [each for each in sales_files(workspace) if each.state == IN_USE and not file.stands_in_for(each)]


def shop_by_name(workspace: Workspace, file: SalesFile) -> Options:
    """The shop of the files whose name is this one's but for its date, if they have a date and agree."""
    others = _others(workspace, file)
    shops = {_shop(each) for each in others if _DATES.sub("#", each.name) == _DATES.sub("#", file.name)}
    settled = len(shops) == 1 and any(map(_shop, others)) and _DATES.search(file.name)
    return {"store": shops.pop()} if settled else {}


def _likeness(workspace: Workspace, file: SalesFile, part: SourceSales, settings: Settings) -> dict[str, float]:
    """For each shop with sales on the file's days, the share of its figures that the file repeats."""
    found: dict[str, float] = {}
    for each in meeting(workspace, file):
        with contextlib.suppress(InputError):
            lines = [lines_of(read_file(workspace, each, settings)), lines_of(part)]
            if all(len(set(one.store.values)) == 1 for one in lines):
                unnamed = [replace(one, store=Column.constant("", len(one.day))) for one in lines]
                different, compared = differing(*with_shared_names(unnamed, []))
                if compared >= _FEWEST_COMPARED:
                    found[_shop(each)] = max(found.get(_shop(each), 0), 1 - different / compared)
    return found


def _check_shop(
    workspace: Workspace, file: SalesFile, part: SourceSales, settings: Settings, reading: ReadOptions
) -> None:
    shops = sorted({_shop(each) for each in _others(workspace, file) if each.has_sales})
    if reading.stores_by_file or (not any(shops) and not reading.store):
        return
    is_new = reading.store and reading.store not in shops
    if is_new and "" in shops and _likeness(workspace, file, part, settings).get("", 0) > _SAME_SHOP:
        raise NeedsOption(
            f"{file.name}: its figures are mostly those of an earlier file that names no shop, so they would count"
            ' twice. If it corrects that file, pass --store "". To name that shop, restore that file with its name.',
            "store",
            choices=one_of("store", ""),
        )
    if reading.store is None and any(
        len(table.lines.day) and not any(table.lines.store.values) for table in part.tables
    ):
        likeness = _likeness(workspace, file, part, settings)
        likely = [shop for shop in shops if likeness.get(shop, 0) > _SAME_SHOP] or [
            shop for shop in shops if shop and shop.casefold() in file.name.casefold()
        ]
        first = ' For the shop that has no name, pass --store "".' if "" in shops else ""
        raise NeedsOption(
            f"{file.name}: it does not say which shop it is of."
            f" Pass --store, using one of {listed(filter(None, shops))} or a new name.{first}",
            "store",
            choices=one_of("store", *dict.fromkeys([*likely, *shops])),
            likely=bool(likely),
        )


def overlapping(workspace: Workspace, file: SalesFile, settings: Settings) -> list[SourceSales]:
    """The sales in use whose days meet those of a file's entry."""
    parts = []
    for each in meeting(workspace, file):
        with contextlib.suppress(InputError):  # the next run reports it
            parts.append(as_settled(read_file(workspace, each, settings)))
    return parts


def _check_overlap(workspace: Workspace, file: SalesFile, part: SourceSales, settings: Settings) -> None:
    try:
        combine([*overlapping(workspace, file, settings), part])
    except NeedsOption as question:  # here each file has options of its own, so one can be named by itself
        message = question.question.replace(
            "If each is a shop, pass --stores-by-file", "If it is another shop's, pass --store"
        )
        if file.feed:
            message += " If several shops send to this feed, give each a feed of its own, with its shop."
        choices = [
            choice._replace(settings={"store": store_of_file(file.name)})
            if "stores_by_file" in choice.settings
            else choice
            for choice in question.choices
        ]
        raise NeedsOption(message, "overlap", choices=choices, likely=question.likely) from None


def _last_days(part: SourceSales, arrived: str) -> dict[str, str]:
    """Each store's, up to the day on which the file came: a row with a later date is a slip, or an order."""
    found: dict[str, str] = {}
    for lines in (
        table.lines.take(table.lines.day <= day_number(date.fromisoformat(arrived))) for table in part.tables
    ):
        for code in np.unique(lines.store.codes):
            store, last = lines.store.values[code], str(to_date(int(lines.day[lines.store.codes == code].max())))
            found[store] = max(last, found.get(store, last))
    return found


def entry(file: SalesFile, part: SourceSales, options: Options) -> SalesFile:
    """The file's entry in the index, were it in use."""
    sold = [table for table in part.tables if len(table.lines.day)]
    days = np.concatenate([table.days for table in sold or part.tables])
    return replace(
        file,
        state=IN_USE,
        reason="",
        options=dict(options),
        headers=list(part.readings[0].headers),
        date_order=part.readings[0].date_order,
        first_day=to_date(int(days.min())).isoformat(),
        last_day=to_date(int(days.max())).isoformat(),
        rows=sum(reading.rows.used for reading in part.readings),
        last_days=_last_days(part, file.added[:10]) if file.feed else {},
        kind=STOCK if not sold else TALLY if all(table.is_derived for table in sold) else SALES,
    )


def admit(workspace: Workspace, file: SalesFile, settings: Settings, options: Options) -> SalesFile:
    """The file's entry once in use. Raises one InputError with all that stands in the way."""
    others = _others(workspace, file)

    def read(reading: ReadOptions) -> SalesFile:
        part = read_with(workspace, file, reading) if file.vetted else read_file(workspace, file, settings, options)
        admitted = entry(file, part, options)
        span = [
            day_number(date.fromisoformat(day))
            for each in (*others, admitted)
            for day in (each.first_day, each.last_day)
            if day
        ]
        check_span(f"{file.name} with the earlier files", min(span), max(span))
        if file.state != IN_USE and admitted.has_sales:
            try:
                _check_shop(workspace, admitted, part, settings, reading)
                _check_overlap(workspace, admitted, part, settings)
            except NeedsOption as question:
                question.headers = tuple(admitted.headers)
                raise
        return admitted

    return read_or_ask(read, read_options(file, settings, options))

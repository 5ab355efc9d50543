"""Whether a file can stand beside those in use: its span, its shop, and what it would replace."""

import contextlib
import re
from dataclasses import replace
from datetime import date

import numpy as np

from flows.ingest.asking import read_or_ask
from flows.ingest.formats.grid import Column
from flows.ingest.merge.combining import EACH_A_SHOP
from flows.ingest.merge.overlaps import differing, with_shared_names
from flows.ingest.merge.stores import store_of_file
from flows.ingest.options import ReadOptions
from flows.ingest.problems import NeedsOption, one_of
from flows.ingest.reader import SourceSales, combine
from flows.ingest.rows.sales_lines import Lines
from flows.ingest.rows.sales_lines import joined as joined_lines
from flows.ingest.rows.table_sales import TableSales
from flows.ingest.rows.timing import check_span
from flows.terms.cycles import day_number, to_date
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.text.messages import Message, joined, say
from flows.text.names import tidy_name
from flows.workspace.folder import Workspace
from flows.workspace.sales.files import IN_USE, SALES, STOCK, TALLY, WITHDRAWN, SalesFile, sales_files
from flows.workspace.sales.reading import Options, Renames, read_file, read_options, read_with
from flows.workspace.sales.replacing import Replaces, meeting, overlapping, replacement

_SAME_SHOP = 0.8  # two shops never share this much of their figures
_FEWEST_COMPARED = 10
_DATES = re.compile(r"\d{1,4}([-_.])\d{1,2}(\1\d{1,4})?|\d{4,}")


def shop_of(file: SalesFile, renames: Renames) -> str:
    """What the shop that a file was said to be of is called now. "" where none was said."""
    named = store_of_file(file.name) if file.options.get("stores_by_file") else str(file.options.get("store", ""))
    return renames.store(named) if named or not any(file.stores) else ""


def _others(workspace: Workspace, file: SalesFile) -> list[SalesFile]:
    """The sample is no real file's fellow."""
    return [
        each
        for each in sales_files(workspace)
        if each.state == IN_USE and each.sample == file.sample and not file.stands_in_for(each)
    ]


def shop_by_name(workspace: Workspace, file: SalesFile) -> Options:
    """The shop of the files whose name is this one's but for its date, if they have a date and agree."""
    others, renames, undated = _others(workspace, file), Renames.of(workspace), _DATES.sub("#", file.name)
    shops = {shop_of(each, renames) for each in others if _DATES.sub("#", each.name) == undated}
    settled = len(shops) == 1 and any(shop_of(each, renames) for each in others) and _DATES.search(file.name)
    return {"store": shops.pop()} if settled else {}


def _lines_of(part: SourceSales) -> Lines:
    return joined_lines([table.lines for table in part.tables])


def _likeness(workspace: Workspace, file: SalesFile, part: SourceSales, settings: Settings) -> dict[str, float]:
    """For each shop with sales on the file's days, the share of its figures that the file repeats."""
    found, renames = dict[str, float](), Renames.of(workspace)
    for each in meeting(workspace, file):
        with contextlib.suppress(InputError):
            lines = [_lines_of(renames(read_file(workspace, each, settings))), _lines_of(renames(part))]
            if all(len(set(one.store.values)) == 1 for one in lines):
                unnamed = [replace(one, store=Column.constant("", len(one.day))) for one in lines]
                different, compared = differing(*with_shared_names(unnamed, []))
                if compared >= _FEWEST_COMPARED:
                    shop = shop_of(each, renames)
                    found[shop] = max(found.get(shop, 0), 1 - different / compared)
    return found


def _check_shop(
    workspace: Workspace, file: SalesFile, part: SourceSales, settings: Settings, reading: ReadOptions
) -> None:
    renames = Renames.of(workspace)
    shops = sorted({shop_of(each, renames) for each in _others(workspace, file) if each.has_sales})
    if reading.stores_by_file or (shops in ([], [""], [renames.store("")]) and not reading.store):
        return
    is_new = reading.store and renames.store(reading.store) not in shops
    if is_new and "" in shops and _likeness(workspace, file, part, settings).get("", 0) > _SAME_SHOP:
        raise NeedsOption(
            say(
                "{file}: its figures are mostly those of an earlier file that names no shop, so they would count"
                ' twice. If it corrects that file, {pass --store} "". To name that shop, restore that file with its'
                " name.",
                file=file.name,
            ),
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
        first = say(' For the shop that has no name, {pass --store} "".') if "" in shops else ""
        raise NeedsOption(
            say(
                "{file}: it does not say which shop it is of. {Pass --store}, using one of {shops:listed} or a new"
                " name.{first}",
                file=file.name,
                shops=filter(None, shops),
                first=first,
            ),
            "store",
            choices=one_of("store", *dict.fromkeys([*likely, *shops])),
            likely=bool(likely),
        )


def _undated(name: str) -> str:
    return _DATES.sub("", name).strip(" -_.") or name


def _check_overlap(file: SalesFile, part: SourceSales, earlier: list[SourceSales], removal: Message | None) -> None:
    """Check a file against those that it overlaps.

    Raises NeedsOption unless its figures are like enough to be those of the same sales.
    """
    try:
        combine([*earlier, part])
    except NeedsOption as question:  # here each file has options of its own, so one can be named by itself
        another = say(" If it is another shop's, {pass --store}.")
        said = [question.question.with_figures(lambda figure: another if figure == EACH_A_SHOP else figure)]
        if removal:
            said.append(say("That also removes what it lacks: {removal}.", removal=removal))
        if file.feed:
            said.append(say("If several shops send to this feed, give each a feed of its own, with its shop."))
        choices = [
            choice._replace(settings={"store": _undated(store_of_file(file.name))})
            if "stores_by_file" in choice.settings
            else choice
            for choice in question.choices
        ]
        raise NeedsOption(joined(said), "overlap", choices=choices, likely=question.likely) from None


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


def _stores_in(table: TableSales) -> set[str]:
    sold = {table.lines.store.values[code] for code in np.unique(table.lines.store.codes)}
    return sold | set(() if table.stock is None else table.stock["store"])


def entry(file: SalesFile, part: SourceSales, options: Options) -> SalesFile:
    """The file's entry in the ledger, were it in use."""
    sold = [table for table in part.tables if len(table.lines.day)]
    days = np.concatenate([table.days for table in sold or part.tables])
    return replace(
        file,
        state=IN_USE,
        reason=None,
        options=dict(options),
        headers=list(part.readings[0].headers),
        date_order=part.readings[0].date_order,
        first_day=to_date(int(days.min())).isoformat(),
        last_day=to_date(int(days.max())).isoformat(),
        rows=sum(reading.rows.used for reading in part.readings),
        last_days=_last_days(part, file.added[:10]) if file.feed else {},
        stores=sorted({tidy_name(store) for table in part.tables for store in _stores_in(table)}),
        kind=STOCK if not sold else TALLY if all(table.is_derived for table in sold) else SALES,
    )


def _beside_earlier(
    workspace: Workspace, file: SalesFile, part: SourceSales, settings: Settings, *, asks: bool
) -> SalesFile:
    """Its entry, with the days that it replaces whole. Raises NeedsOption where someone must agree to that."""
    others, part = list(overlapping(workspace, file, settings).values()), Renames.of(workspace)(part)
    if not others:
        return file
    overlap = str(file.options.get("overlap", settings.overlap))
    found = replacement(file, part, others, overlap)
    _check_overlap(file, part, [sales for _, sales in others], found.removal)
    if (found.removed and overlap == "auto") or (asks and (found.changed or found.removed)):
        raise Replaces(file, found)
    return replace(file, whole_days=found.whole_days, removes=found.removal)


def admit(
    workspace: Workspace, file: SalesFile, settings: Settings, options: Options, *, asks: bool = False
) -> SalesFile:
    """The file's entry once in use. Raises one InputError with all that stands in the way.

    Removing earlier figures always needs an answer. With `asks`, so does changing them.
    """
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
                if file.state != WITHDRAWN or options != file.options:  # else it goes back just as it was agreed
                    admitted = _beside_earlier(
                        workspace, replace(admitted, whole_days=[], removes=None), part, settings, asks=asks
                    )
            except NeedsOption as question:
                question.headers = tuple(admitted.headers)
                raise
        return admitted

    return read_or_ask(read, read_options(file, settings, options))

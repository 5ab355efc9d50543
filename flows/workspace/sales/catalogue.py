"""The stores and items in a workspace's sales. It is remembered, so that no page need read a chain's files."""

import contextlib
import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from flows.history.daily import DailySales
from flows.ingest.merge.suggestions import alike, not_goods
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.text.messages import Message, joined
from flows.text.names import tidy_name
from flows.workspace.folder import Workspace, write_whole
from flows.workspace.ledger.database import reading
from flows.workspace.ledger.items import Sold, list_items
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.sales.files import SalesFile, sales_files
from flows.workspace.sales.reading import read_all, read_file
from flows.workspace.week.orders import editing


@dataclass(frozen=True)
class Catalogue:
    source: str  # see `source_of`
    sold: list[Sold]
    stores: list[str]
    timed: bool
    first_day: str
    last_day: str
    not_goods: list[str]  # this and the next are suggestions
    alike: dict[str, str]


def source_of(workspace: Workspace, settings: Settings) -> str:
    """A digest of what the catalogue was made from. It changes whenever the sales might."""
    with reading(workspace) as ledger:
        files = ledger.execute("SELECT record FROM sales_files ORDER BY number").fetchall()
        made_from = files, ledger.stores.chosen, ledger.items.chosen, settings.reading
    return hashlib.sha256(repr(made_from).encode(errors="replace")).hexdigest()


def items_sold(daily: DailySales) -> list[Sold]:
    """Best sellers first."""
    units = daily.net_units(daily.days)
    by_item: dict[str, list[int]] = {}
    for series, (_, item) in enumerate(daily.names):
        by_item.setdefault(item, []).append(series)
    sold = []
    for item, members in by_item.items():
        prices = filter(None, (daily.recent_price(series, daily.days) for series in members))
        stores = [daily.names[series][0] for series in members]
        sold.append(Sold(item, round(float(units[members].sum()), 3), min(prices, default=None), stores))
    return sorted(sold, key=lambda each: (-each.units, each.name))


def _note_names(ledger: Ledger, catalogue: Catalogue, renamed: Mapping[str, str]) -> None:
    """Give each store and item in the sales its id, and follow the till where it has renamed one."""
    ledger.stores.note_sold(catalogue.stores)
    ledger.items.note_sold(item.name for item in catalogue.sold)
    ids = ((ledger.items.id_of(old), ledger.items.id_of(new)) for old, new in renamed.items())
    became, known = (
        {old: new for old, new in ids if old != new},
        dict(ledger.execute("SELECT id, became FROM items WHERE became IS NOT NULL")),
    )
    for id in (id for id in became.keys() | known.keys() if became.get(id) != known.get(id)):
        ledger.execute("UPDATE items SET became = ? WHERE id = ?", [became.get(id), id])
        names = (ledger.items.by_id[each.get(id, id)] for each in (known, became))
        ledger.note("name in the till", next(names), next(names), item=ledger.items.by_id[id])
    ledger.look_again()


def note_catalogue(workspace: Workspace, daily: DailySales, source: str) -> Catalogue:
    sold = items_sold(daily)
    catalogue = Catalogue(
        source=source,
        sold=sold,
        stores=sorted({store for store, _ in daily.names}),
        timed=bool((daily.minute >= 0).any()),
        first_day=str(daily.date_of(0)),
        last_day=str(daily.date_of(daily.last_day)),
        not_goods=not_goods(item.name for item in sold),
        alike=alike({item.name: item.units for item in sold}),
    )
    with editing(workspace) as ledger:
        if source == source_of(workspace, ledger.settings):  # else flags, or an edit made meanwhile, tell another story
            _note_names(ledger, catalogue, daily.renamed)
            list_items(ledger, sold)
    with contextlib.suppress(OSError):  # it only saves time
        write_whole(workspace.catalogue, json.dumps(asdict(catalogue)).encode())
    return catalogue


def last_catalogue(workspace: Workspace) -> Catalogue | None:
    try:
        saved = json.loads(workspace.catalogue.read_bytes())
        return Catalogue(**saved | {"sold": [Sold(**each) for each in saved["sold"]]})
    except (OSError, ValueError, KeyError, TypeError):
        return None


def read_daily(workspace: Workspace, settings: Settings, faults: Sequence[Message] = ()) -> DailySales:
    """Read the sales for a run, and note their catalogue. If there are none, the feeds' `faults` may say why."""
    source = source_of(workspace, settings)
    try:
        daily = DailySales.of(read_all(workspace, settings))
    except InputError as error:
        raise InputError(joined([error.message, *faults])) from None
    note_catalogue(workspace, daily, source)
    return daily


def has_new_names(workspace: Workspace, file: SalesFile) -> bool:
    """Whether a file has a store or an item that the sales had not, when they were last read."""
    if not file.has_sales:
        return False
    tables = read_file(workspace, file, workspace.settings()).tables
    with reading(workspace) as ledger:
        return any(
            names.find(tidy_name(name)) not in names.with_sales
            for table in tables
            for names, column in ((ledger.stores, table.lines.store), (ledger.items, table.lines.item))
            for name in (column.values[code] for code in np.unique(column.codes))
        )


def current_catalogue(workspace: Workspace) -> Catalogue | None:
    """The sales are read only if they have changed. None while there are none."""
    if not any(file.has_sales for file in sales_files(workspace)):
        return None
    settings = workspace.settings()
    source, last = source_of(workspace, settings), last_catalogue(workspace)
    if last and last.source == source:
        return last
    return note_catalogue(workspace, DailySales.of(read_all(workspace, settings)), source)

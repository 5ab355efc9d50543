"""The ledger's entries, in the forms that a plan takes."""

from collections import defaultdict
from dataclasses import replace
from datetime import date

import pandas as pd

from flows.history.daily import DailySales
from flows.history.inputs import ItemInputs
from flows.ingest.sales import STOCK_COLUMNS, STOCK_KEYS, DatedBatch
from flows.terms.entered import Entered
from flows.terms.settings import Settings
from flows.workspace.folder import Workspace
from flows.workspace.ledger.changes import changes_since
from flows.workspace.ledger.database import reading
from flows.workspace.ledger.diary import events_in, orders_in
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.ledger.recipes import typed_lines
from flows.workspace.ledger.stock_record import stock_record
from flows.workspace.ledger.terms import take_in_sheet
from flows.workspace.week.deriving import order_lines
from flows.workspace.week.lines import PLACED
from flows.workspace.week.orders import editing


def _stock(ledger: Ledger) -> pd.DataFrame:
    """The ledger's stock record, as the reader gives one. What Close counts as left is what can be sold tomorrow."""
    record = stock_record(ledger)
    rows = pd.DataFrame(
        [(*name, day, *count[:-1]) for (name, day), count in record.items()], columns=[*STOCK_KEYS, *STOCK_COLUMNS]
    )
    rows = rows.astype(dict.fromkeys(STOCK_COLUMNS, float)).assign(day=pd.to_datetime(rows["day"]).dt.as_unit("s"))
    if any(count.batches for count in record.values()):
        rows["batches"] = [count.batches and tuple(map(DatedBatch._make, count.batches)) for count in record.values()]
    return rows.assign(
        sellable=[1.0 if count.left_over is not None and not count.batches else None for count in record.values()]
    )


def entered(workspace: Workspace, settings: Settings) -> Entered:
    """An items sheet that a flag names takes the place of the ledger's terms."""
    with editing(workspace) as ledger:
        if has_own_items := settings.items == ledger.settings.items:
            take_in_sheet(ledger)
        return Entered(
            calendar=tuple(event.row for event in events_in(ledger).values()),
            preorders=tuple(order.row for order in orders_in(ledger).values()),
            recipes=tuple(typed_lines(ledger)),
            suppliers=tuple(ledger.typed_suppliers),
            stock=_stock(ledger),
            items=ledger.sheet if has_own_items else None,
        )


def with_changes(workspace: Workspace, items: list[ItemInputs], daily: DailySales) -> list[ItemInputs]:
    """Each item with the quantities that a manager has chosen, its shares of any shortage, and what was made today."""
    by_series: dict[int | None, dict[date, float]] = defaultdict(dict)
    with reading(workspace) as ledger:
        for (name, day), units in changes_since(ledger, min(item.cycle_start for item in items)).items():
            by_series[daily.series_of(*name)][day] = units
        lines = order_lines(ledger, ledger.today)
        for line in lines:
            if line.share is not None:
                by_series[daily.series_of(*line.name)][line.day] = max(line.share - line.preordered, 0)
        made = {
            (daily.series_of(*line.name), line.day): max(line.quantity - line.preordered, 0)
            for line in lines
            if line.state == PLACED and line.day == ledger.today and not line.keeps
        }
    return [
        replace(item, changes=by_series[series], made=None if item.kept else made.get((series, item.cycle_start)))
        for item, series in ((item, daily.series_of(*item.name)) for item in items)
    ]

"""What a run learns from the earlier plans: the deliveries they ordered, their sell-outs, their score and outcomes."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import pandas as pd

from flows.history.inputs import SoldOutDay
from flows.history.records import ShopRecords
from flows.terms.settings import Settings
from flows.text.names import Name
from flows.workspace.folder import Workspace
from flows.workspace.ledger.database import reading
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.runs import folders
from flows.workspace.runs.followed import judged_from, past_lines, with_sales
from flows.workspace.runs.outcomes import ItemOutcome, outcomes_of, store_outcomes
from flows.workspace.runs.planned_cycles import PlannedCycles
from flows.workspace.runs.recommending import Ordered, ordered, store_filed
from flows.workspace.runs.scoring import ItemScore, played_cycles, played_deliveries, scores
from flows.workspace.runs.sell_outs import read_shelves, sell_out_marks, store_shelves, weighed


def _with_orders(records: ShopRecords, orders: Sequence[Ordered]) -> ShopRecords:
    daily = records.daily
    found = [
        (daily.series_of(*name), daily.day_of(placed), daily.day_of(day), *rest) for name, placed, day, *rest in orders
    ]
    if not (rows := [row for row in found if row[0] in records.keeping]):
        return records
    records = replace(records, ordered=pd.DataFrame(rows, columns=["series", "placed", "day", "quantity", "is_late"]))
    return replace(records, planned=records.shelves().plan_sell_outs())


def _filed_deliveries(records: ShopRecords) -> dict[tuple[Name, date], float]:
    """The deliveries of goods that keep, as the stock records among the sales files give them."""
    daily, found = records.daily, {}
    if daily.stock is not None and records.keeping:
        for store, item, day, units in daily.stock.dropna(subset="stocked")[
            ["store", "item", "day", "stocked"]
        ].to_numpy():
            if (series := daily.series_of(daily.store_meant(store, 1), item)) in records.keeping and series is not None:
                found[daily.names[series], day.date()] = float(units)
    return found


class Hindsight:
    """What a run learns from the earlier plans.

    It reads the ledger at once, and writes to it only in `store`, with the rest of the run.

    `records` are those given, with the deliveries ordered and the sell-outs learned.
    """

    def __init__(self, workspace: Workspace, records: ShopRecords, settings: Settings, first_day: date) -> None:
        last_sale, look = records.daily.date_of(records.daily.last_recorded), next(iter(folders.plans(workspace)), None)
        with reading(workspace) as ledger:
            self._since = judged_from(ledger, last_sale)
            self._lines = past_lines(ledger, self._since, last_sale)
            looked_at = (
                past_lines(ledger, date.min, last_sale, look.look_at)
                if look and look.look_at and not look.is_preview
                else []
            )
            orders = ordered(ledger, first_day) if records.keeping else []
            shelves = read_shelves(ledger) if settings.sell_outs == "auto" else None
        cycles = PlannedCycles(records, settings.day_starts_minute, settings.empty_days)
        self._followed, self._looked_at = with_sales(self._lines, cycles), with_sales(looked_at, cycles)
        self._shelves = None if shelves is None else weighed(shelves, self._followed, cycles)
        self._filed, self._outcomes = _filed_deliveries(records), list[ItemOutcome]()
        records = _with_orders(records, orders)
        if self._shelves is not None:
            records = replace(records, planned=records.planned.plus(sell_out_marks(self._shelves, records.daily)))
        self.records = records

    def judge(self, sell_outs: Sequence[SoldOutDay]) -> list[ItemScore]:
        """Work out the outcomes, now that the sell-outs are known, and give the previous plan's score."""
        records = self.records
        shelves = {} if records.ordered is None else records.shelves().by_day()
        self._outcomes = outcomes_of(records, self._followed, shelves, sell_outs, self._since)
        played = [
            *played_cycles([*self._followed, *self._looked_at]),
            *played_deliveries(self._lines, records, shelves),
        ]
        del self.records  # a chain's sales are large, and nothing from here on needs them
        return scores(played, sell_outs)

    def store(self, ledger: Ledger) -> None:
        store_outcomes(ledger, self._outcomes, self._since)
        store_filed(ledger, self._filed)
        if self._shelves is not None:
            store_shelves(ledger, self._shelves)

"""ordered.parquet: the deliveries of goods that keep that the plans asked for. It outlives the runs that it came from.

Where the stock record is silent, the shop is taken to have ordered these.
"""

import numpy as np
import pandas as pd

from flows.history.daily import DailySales
from flows.planning.kept import kept_arrivals
from flows.planning.results import PlanResult
from flows.terms.cycles import day_number
from flows.text.errors import InputError
from flows.workspace.folder import Workspace
from flows.workspace.stored_tables import KEPT_DAYS, read_table, series_in, write_table

FORMAT_VERSION = 1
COLUMNS = ["store", "item", "placed", "day", "quantity"]  # days count from 1970; `day` is that of the arrival


def _read(workspace: Workspace) -> pd.DataFrame:
    """An order made without it would be for an empty shelf, so a fault here stops the run."""
    try:
        return read_table(workspace.ordered, COLUMNS, FORMAT_VERSION)[COLUMNS]
    except InputError:
        raise
    except (ValueError, KeyError):
        raise InputError(
            f"{workspace.ordered} is damaged. Remove it, then count the goods that keep, and add that and any"
            " deliveries on their way to the stock record."
        ) from None


def ordered_by_plans(workspace: Workspace, daily: DailySales) -> pd.DataFrame | None:
    """By series, with days that count as the sales' do."""
    table = _read(workspace)
    if table.empty:
        return None
    table = table.assign(
        series=series_in(table, daily), placed=table["placed"] - daily.origin, day=table["day"] - daily.origin
    )
    return table[table["series"] >= 0]


def note_orders(workspace: Workspace, plan: PlanResult) -> None:
    """A plan replaces the earlier ones' orders from its own day on. Its estimates stand for any night with no run."""
    if not plan.kept or plan.settings.for_date:
        return
    rows = [
        (*item.name, day_number(arrival.order_date), day_number(arrival.arrival_date), float(arrival.quantity))
        for item in plan.kept
        for arrival in kept_arrivals(item)
    ]
    new, old = pd.DataFrame(rows, columns=COLUMNS), _read(workspace)
    today = {item.name: day_number(item.terms.days[0].start) for item in plan.kept}
    replaced_from = np.array([today.get(name, np.inf) for name in zip(old["store"], old["item"], strict=True)])
    old = old[(old["placed"] < replaced_from) & (old["day"] > min(today.values()) - KEPT_DAYS)]
    write_table(workspace.ordered, new if old.empty else pd.concat([old, new], ignore_index=True), FORMAT_VERSION)

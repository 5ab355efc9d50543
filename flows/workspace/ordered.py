"""ordered.parquet: the deliveries of goods that keep that the plans asked for. It outlives the runs that it came from.

Where the stock record is silent, the shop is taken to have ordered these.
"""

import numpy as np
import pandas as pd

from flows.history.daily import DailySales
from flows.planning.kept import kept_arrivals
from flows.planning.results import PlanResult
from flows.terms.cycles import day_number, to_date
from flows.text.errors import InputError
from flows.workspace.entries.changes import key_of, read_changes
from flows.workspace.folder import Workspace
from flows.workspace.stored_tables import KEPT_DAYS, read_table, series_in, write_table

FORMAT_VERSION = 1
# Days count from 1970: that of the plan, that on which the order is placed, and that on which it arrives.
COLUMNS = ["store", "item", "planned", "one_off", "placed", "day", "quantity"]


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
    """By series, with the manager's changes, and with days that count as the sales' do."""
    table = _read(workspace)
    if table.empty:
        return None
    changes = read_changes(workspace, to_date(int(table["day"].min())))
    if changes:
        found = (
            changes.get(key_of(store, item, to_date(day)))
            for store, item, day in table[["store", "item", "day"]].to_numpy()
        )
        chosen = pd.Series([each.units + each.preordered if each else np.nan for each in found], table.index)
        table = table.assign(quantity=chosen.fillna(table["quantity"]))
    table = table.assign(
        series=series_in(table, daily), placed=table["placed"] - daily.origin, day=table["day"] - daily.origin
    )
    return table[table["series"] >= 0]


def note_orders(workspace: Workspace, plan: PlanResult, *, one_off: bool) -> None:
    """A plan replaces the earlier ones' orders from its own day on. Its estimates stand for any night with no run.

    A `one_off`, made with flags of its own, gives way to a plan of the same day that was made without.
    """
    if not plan.kept or plan.settings.for_date:
        return
    old, today = _read(workspace), {item.name: day_number(item.terms.days[0].start) for item in plan.kept}
    if one_off:
        settled = set(
            old.loc[~old["one_off"].astype(bool), ["store", "item", "planned"]].itertuples(index=False, name=None)
        )
        today = {name: day for name, day in today.items() if (*name, day) not in settled}
    rows = [
        (
            *item.name,
            today[item.name],
            one_off,
            *map(day_number, (each.order_date, each.arrival_date)),
            float(each.recommended or 0),
        )
        for item in plan.kept
        if item.name in today
        for each in kept_arrivals(item)
    ]
    if not rows:
        return
    replaced_from = np.array([today.get(name, np.inf) for name in zip(old["store"], old["item"], strict=True)])
    old = old[(old["placed"] < replaced_from) & (old["day"] > min(today.values()) - KEPT_DAYS)]
    new = pd.DataFrame(rows, columns=COLUMNS)
    write_table(workspace.ordered, new if old.empty else pd.concat([old, new], ignore_index=True), FORMAT_VERSION)

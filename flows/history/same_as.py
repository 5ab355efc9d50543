"""Names that the items sheet says are another item's: their sales, stock and pre-orders count under that one."""

from dataclasses import replace

import numpy as np
import pandas as pd

from flows.history.daily import DailySales
from flows.ingest.sales import STOCK_KEYS
from flows.terms.item_terms import ItemTerms
from flows.text.names import name_key


def merged_sales(daily: DailySales, items: ItemTerms) -> DailySales:
    spelt = {name_key(item): item for _, item in daily.names}
    others = ((store, items.counted_as((store, item))) for store, item in daily.names)
    named = [(store, spelt.setdefault(name_key(item), item)) for store, item in others]
    if named == daily.names:
        return daily
    names = sorted(set(named))
    place = {name: series for series, name in enumerate(names)}
    series = np.array([place[name] for name in named], np.int32)[daily.series]
    merged = replace(
        daily, names=names, series=series, store=np.array([daily.stores.index(store) for store, _ in names])
    )
    # A name that is blank once it is no longer used must not make the other's day unknown.
    known = ~np.isnan(daily.quantity)
    return merged.with_lines(known | (merged.by_day(known) == 0)[series, daily.day])


def merged_stock(rows: pd.DataFrame, items: ItemTerms) -> pd.DataFrame:
    """The stock record under the merged names.

    Within a name a later figure wins. Two names' figures for one day add up, and both must have sold out.
    """
    names = set(zip(rows["store"], rows["item"], strict=True))
    others = {name: items.counted_as(name) for name in names}
    if all(other == name[1] for name, other in others.items()):
        return rows
    rows = rows.groupby(list(STOCK_KEYS), as_index=False).last()
    rows["item"] = [others[name] for name in zip(rows["store"], rows["item"], strict=True)]
    days = rows.groupby([rows["store"], rows["item"].map(name_key).rename("key"), rows["day"]])
    joined = days[["stocked", "left_over", "wasted"]].sum(min_count=1)
    joined = joined.assign(item=days["item"].first(), sold_out=days["sold_out"].min(), empty_at=days["empty_at"].max())
    if "sellable" in rows:
        joined["sellable"] = days["sellable"].max()
    if "batches" in rows:
        joined["batches"] = days["batches"].agg(lambda each: sum(each.dropna(), ()) or None)
    return joined.reset_index()

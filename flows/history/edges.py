"""The end of the sales, where orders taken for later days, or a day cut short, could pass for days of trade."""

from dataclasses import replace

import numpy as np

from flows.history.daily import DailySales
from flows.text.messages import Message, Weight, how_many, say

REFERENCE_DAYS = 28  # selling days that show what a day of trade is like
LOOK_BACK = 120  # selling days, of which the last few may be the orders
REGULAR = 0.8  # the share of those days on which a regular item sells
THIN = 0.25  # of a usual day's units; no day of trade sells less
FEWEST_UNITS = 10  # a day; in a smaller shop a thin day is chance, unless it has so many regular items:
FEWEST_REGULAR = 3
DENSE = 0.7  # of a store's usual days; orders for later are scattered more thinly


def _end_of_trade(daily: DailySales, store: int) -> int:
    """The store's last day of trade, whole or cut short. Any sale after it was ordered ahead."""
    sold = np.flatnonzero(daily.store_units[store])[-LOOK_BACK:]
    if len(sold) < 7:
        return daily.days
    units, by_item = daily.store_units[store, sold], daily.gross[daily.store == store][:, sold]
    reference = np.flatnonzero(units >= THIN * np.quantile(units, 0.75))[-REFERENCE_DAYS:]
    regular = by_item[(by_item[:, reference] > 0).mean(1) >= REGULAR]
    usual = np.median(units[reference])
    if not len(regular) or (usual < FEWEST_UNITS and len(regular) < FEWEST_REGULAR):
        return daily.days
    broad = (regular > 0).mean(0) > 0.5
    if not len(whole := np.flatnonzero(broad & (units >= THIN * usual))):
        return daily.days

    end, days = int(whole[-1]), np.arange(daily.days)
    open_days = np.isin(daily.weekday(days), daily.weekday(sold[reference])).cumsum()
    since = open_days[sold[end + 1 :]] - open_days[sold[end]]
    in_earnest = (regular[:, end + 1 :] >= np.median(regular[:, reference], axis=1)[:, None] / 2).any(0)
    busy, several = units[end + 1 :] >= usual / 2, (by_item[:, end + 1 :] > 0).sum(0) > 1
    # Trade that has fallen away, lost an item or changed its menu still shows one of these nearly every day.
    selling = broad[end + 1 :] | in_earnest | busy
    going_on = selling & (selling.cumsum() >= np.maximum(DENSE * since, 2))
    next_day = (since <= 1) & (broad[end + 1 :] | in_earnest | (busy & several))
    return int(sold[end + 1 :][going_on | next_day].max(initial=sold[end]))


def end_of_trade(daily: DailySales) -> int:
    """The last day of trade, which is that of the store that trades longest."""
    ends = (_end_of_trade(daily, store) for store in np.flatnonzero(daily.store_units.any(1)).tolist())
    return min(max(ends), daily.last_day)


def _collapse(daily: DailySales) -> list[Message]:
    """A warning if the last days, though taken for trade, each sold a sliver of what their weekday used to."""
    units = daily.store_units.sum(0)
    thin = 0
    for day in np.flatnonzero(units)[::-1][:REFERENCE_DAYS]:
        like = units[day % 7 : day : 7][-REFERENCE_DAYS // 7 :]
        if not len(like) or np.median(like) < FEWEST_UNITS or units[day] >= THIN * np.median(like):
            break
        thin, first = thin + 1, daily.date_of(int(day))
    if thin < 2:
        return []
    return [
        say(
            "From {first} on, each day sold under a quarter of the usual, and the plan follows that fall. If those"
            " rows are orders for later days, remove them from the export, or {pass --for} with the date {first}.",
            first=first,
        ).weighing(Weight.ACT)
    ]


def without_orders_ahead(daily: DailySales) -> DailySales:
    """The sales up to the last day of trade, with a warning that says what came after it."""
    last = end_of_trade(daily) if daily.chains_last_day is None else daily.chains_last_day
    if last >= daily.last_day:
        return replace(daily, warnings=(*collapse, *daily.warnings)) if (collapse := _collapse(daily)) else daily
    kept = daily.day <= last
    later = ~kept & (daily.quantity > 0)
    items = dict.fromkeys(daily.names[series][1] for series in daily.series[later].tolist())
    first, final = (daily.date_of(int(day)) for day in (daily.day[later].min(), daily.last_day))
    warning = say(
        "Trade seems to end on {day}. Left out as ordered ahead: {rows} dated {which}, with {quantity:amount} of"
        " {items:listed 5}. They are in this plan only if you {pass --preorders} to list them. If they are a day's"
        " sales so far, export again after closing.",
        day=daily.date_of(last),
        rows=how_many(int(later.sum()), "row", "rows"),
        which=first if first == final else say("{first} to {final}", first=first, final=final),
        quantity=float(daily.quantity[later].sum()),
        items=items,
    )
    return replace(daily.with_lines(kept), days=last + 1, warnings=(warning, *daily.warnings))
